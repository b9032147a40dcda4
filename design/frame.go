package design

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"drinc/design/internal/bound"
	"drinc/design/internal/support"
	"drinc/internal/dense"
	"drinc/internal/lti"
)

// frame is a record cut into scaled windows. Unlike ξ in a controller file, a
// window here runs over the steps newest first, each with its [w; v], and has no
// entries for delay states.
type frame struct {
	*samples
	system          lti.System
	scale           []float64
	horizon, stride int

	starts  []window
	scaled  dense.Matrix
	support *support.Set
	// costRows takes [x; u] to a vector whose squared length is the stage cost,
	// limitRows to the limits' left sides, and noiseColumns a scaled step to [w; v].
	costRows, limitRows, noiseColumns *mat.Dense
}

func newFrame(s *samples, scale []float64, horizon int) (*frame, error) {
	stride, err := s.stride(horizon)
	if err != nil {
		return nil, err
	}
	f := &frame{samples: s, system: s.system(), scale: scale, horizon: horizon, stride: stride, starts: s.windows(horizon, stride)}
	if err := checkMemory(len(f.starts)*(f.entries()+8*len(s.Limits.Bound)), horizon); err != nil {
		return nil, err
	}
	if f.support, err = f.newSupport(); err != nil {
		return nil, err
	}
	f.scaled = f.cut(f.starts)
	// A sample may lie outside by rounding, and no ball around it would then be on the support.
	projector, copied := f.support.NewProjector(), make([]float64, f.entries())
	for i := range f.scaled.Rows {
		copy(copied, f.scaled.Row(i))
		projector.Project(f.scaled.Row(i), copied)
	}

	_, m, p := f.system.Dims()
	root, _ := lti.Root(s.Weights)
	f.costRows = lti.Mul(root, f.system.Select(m))
	if len(s.Limits.Bound) > 0 {
		f.limitRows = lti.Mul(s.Limits.Matrix, f.system.Select(m))
	}
	f.noiseColumns = lti.Scaled(nil, f.system.Select(p).T(), scale)
	return f, nil
}

// entries returns the length of a window.
func (f *frame) entries() int { return (f.horizon + 1) * f.channels() }

// cut returns the scaled windows that start at the given places.
func (f *frame) cut(starts []window) dense.Matrix {
	windows, per := dense.New(len(starts), f.entries()), lti.Reciprocals(f.scale)
	for i, start := range starts {
		steps := windows.Slice(i, i+1).Reshape(f.horizon + 1)
		for age := range steps.Rows {
			floats.MulTo(steps.Row(age), f.runs[start.run].Row(start.row+f.horizon-age), per)
		}
	}
	return windows
}

// uncut returns a scaled window as a run of noise.
func (f *frame) uncut(window []float64) Run {
	n, _, p := f.Plant.Dims()
	steps, rows := dense.Of(f.horizon+1, n+p, window), mat.NewDense(f.horizon+1, n+p, nil)
	for age := range steps.Rows {
		row := floats.MulTo(rows.RawRowView(f.horizon-age), steps.Row(age), f.scale)
		for c, v := range row { // scaling back may round past a bound
			low, high := channelRange(f.Support, c)
			row[c] = min(max(v, low), high)
		}
	}
	return Run{W: mat.DenseCopyOf(lti.Block(rows, 0, 0, steps.Rows, n)), V: mat.DenseCopyOf(lti.Block(rows, 0, n, steps.Rows, p))}
}

func (f *frame) ball(windows dense.Matrix, radius float64) bound.Ball {
	return bound.Ball{Windows: windows, Support: f.support, Radius: radius}
}

// closedLoop is [x; u] = Φξ + c.
type closedLoop struct {
	phi    *mat.Dense
	offset []float64
}

// through returns how rows·[x; u] depends on a window: one row for each entry, and a constant.
func (f *frame) through(rows *mat.Dense, loop closedLoop) (columns dense.Matrix, offset []float64) {
	count, _ := rows.Dims()
	columns = dense.New(f.entries(), count)
	for k := range f.horizon + 1 {
		columns.Slice(k*f.channels(), (k+1)*f.channels()).Gonum().Copy(lti.Mul(rows, f.system.Tap(loop.phi, k), f.noiseColumns).T())
	}
	offset = make([]float64, count)
	dense.From(rows).AddMulVec(offset, loop.offset)
	return columns, offset
}

func (f *frame) cost(loop closedLoop, ball bound.Ball) *bound.Cost {
	columns, offset := f.through(f.costRows, loop)
	return bound.NewCost(ball, columns, offset)
}

// risk needs limits.
func (f *frame) risk(loop closedLoop, ball bound.Ball) *bound.Risk {
	columns, offset := f.through(f.limitRows, loop)
	floats.Sub(offset, f.Limits.Bound)
	return bound.NewRisk(ball, f.Limits.Risk, columns.Transposed(), offset)
}
