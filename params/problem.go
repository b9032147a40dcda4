package params

import (
	"math"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/mat"

	"drinc/control"
	"drinc/internal/lti"
)

// blame turns an error of package control or design, whose sentences start with
// the key at fault, into an *Error.
func blame(err error) error {
	if err == nil {
		return nil
	}
	key, _, _ := strings.Cut(err.Error(), " ")
	if !strings.Contains(key, ".") {
		key = ""
	}
	return &Error{Key: key, Reason: err.Error()}
}

func (c *Config) finishPlant() (err error) {
	plant := &c.Problem.Plant
	plant.A, plant.B = c.written.a, c.written.b
	// A plain list has no direction, and one input's B can only be a column.
	n, _ := plant.A.Dims()
	entry, _ := c.entry("plant.B")
	if items, _ := asList(entry.Value); len(items) == n && plant.B.RawMatrix().Rows == 1 && plant.B.RawMatrix().Cols == n {
		plant.B = mat.DenseCopyOf(plant.B.T())
		c.written.b = plant.B
	}
	if c.written.continuous {
		if plant.A, plant.B, err = control.Discretize(plant.A, plant.B, plant.Period); err != nil {
			return blame(err)
		}
	}
	return blame(plant.Check())
}

func (c *Config) finishProblem() (err error) {
	c.Settings.TimeLimit = time.Duration(math.Ceil(c.written.timeLimit * float64(time.Second)))
	if c.Problem.Weights, err = c.weights(); err != nil {
		return err
	}
	if err := c.finishLimits(); err != nil {
		return err
	}
	return blame(c.Problem.Check())
}

func (c *Config) weights() (*mat.SymDense, error) {
	n, m, _ := c.Problem.Plant.Dims()
	given := c.written.weights
	rows, cols := given.Dims()
	if min(rows, cols) == 1 && rows*cols == n+m {
		diagonal := mat.NewSymDense(n+m, nil)
		for i, weight := range given.RawMatrix().Data {
			diagonal.SetSym(i, i, weight)
		}
		return diagonal, nil
	}
	if rows != n+m || cols != n+m {
		return nil, refuse("cost.weights", "expected %d numbers (%d states, then %d inputs) or a %[1]d×%[1]d matrix, got %[4]d×%[5]d", n+m, n, m, rows, cols)
	}
	for i := range rows {
		for j := range i {
			if a, b := given.At(i, j), given.At(j, i); math.Abs(a-b) > 1e-9*math.Sqrt(math.Abs(given.At(i, i)*given.At(j, j))) {
				return nil, refuse("cost.weights", "must be symmetric, but row %d, column %d is %g and its mirror image %g", i+1, j+1, a, b)
			}
		}
	}
	return lti.Symmetric(given), nil
}

// finishLimits makes rows of the finite upper and lower limits, and appends limits.matrix.
func (c *Config) finishLimits() error {
	lower, upper, err := c.box()
	if err != nil {
		return err
	}
	var rows, bounds []float64
	for i := range lower {
		for _, side := range [][2]float64{{1, upper[i]}, {-1, -lower[i]}} {
			if sign, bound := side[0], side[1]; !math.IsInf(bound, 1) {
				row := make([]float64, len(lower))
				row[i] = sign
				rows, bounds = append(rows, row...), append(bounds, bound)
			}
		}
	}
	further := control.Limits{Matrix: c.written.limitRows, Bound: c.written.limitBounds, Risk: c.Problem.Limits.Risk}
	if err := further.Check(c.Problem.Plant); err != nil {
		return blame(err)
	}
	if further.Matrix != nil {
		rows, bounds = append(rows, further.Matrix.RawMatrix().Data...), append(bounds, further.Bound...)
	}
	if bounds != nil {
		c.Problem.Limits.Matrix, c.Problem.Limits.Bound = mat.NewDense(len(bounds), len(lower), rows), bounds
	}
	return nil
}

// box returns the range of each of [x; u], narrowed by the commands' min and max.
func (c *Config) box() (lower, upper []float64, err error) {
	n, m, _ := c.Problem.Plant.Dims()
	if lower, err = side("limits.lower", c.written.lower, -1, n, m); err != nil {
		return nil, nil, err
	}
	if upper, err = side("limits.upper", c.written.upper, 1, n, m); err != nil {
		return nil, nil, err
	}
	for i := range lower {
		if lower[i] > upper[i] {
			return nil, nil, refuse("limits.lower", "entry %d is %g, which is above limits.upper's %g", i+1, lower[i], upper[i])
		}
	}
	for j, command := range c.Commands {
		lower[n+j] = max(lower[n+j], command.Min-command.OperatingPoint)
		upper[n+j] = min(upper[n+j], command.Max-command.OperatingPoint)
	}
	return lower, upper, nil
}

// side returns a copy of one side of the box, infinite if it is left out.
func side(key string, given []float64, sign, n, m int) ([]float64, error) {
	if given == nil {
		return slices.Repeat([]float64{math.Inf(sign)}, n+m), nil
	}
	if len(given) != n+m {
		return nil, refuse(key, "expected %d numbers (%d states, then %d inputs), got %d", n+m, n, m, len(given))
	}
	if i := slices.Index(given, math.Inf(-sign)); i >= 0 {
		return nil, refuse(key, "entry %d is %v, which no value meets; for no limit, change its sign", i+1, given[i])
	}
	return slices.Clone(given), nil
}
