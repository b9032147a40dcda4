package bound

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"drinc/design/internal/dense"
	"drinc/design/internal/support"
)

// Risk is the excess a_jᵀξ + b_j of one closed loop over its limits, on a ball.
type Risk struct {
	Ball
	// Level is γ.
	Level float64
	// Slopes has a_j in each row.
	Slopes dense.Matrix
	// Nominal has a row for each window, with its excess over each limit as recorded.
	Nominal dense.Matrix
	offsets []float64
}

// NewRisk returns the risk for the given a_j and b_j.
func NewRisk(ball Ball, level float64, slopes dense.Matrix, offsets []float64) *Risk {
	r := &Risk{Ball: ball, Level: level, Slopes: slopes, Nominal: dense.New(ball.Windows.Rows, slopes.Rows), offsets: offsets}
	for i := range r.Nominal.Rows {
		copy(r.Nominal.Row(i), offsets)
	}
	dense.AddProductSplit(r.Nominal, 1, ball.Windows, slopes.Transposed())
	return r
}

// Pusher finds the point Π(ξ_i + a_j/2σ) that maximises a_jᵀξ − σ‖ξ − ξ_i‖². It serves one goroutine.
type Pusher struct {
	*support.Projector
	// Target is the last ξ_i + a_j/2σ.
	Target []float64
	risk   *Risk
}

// NewPusher returns a pusher.
func (r *Risk) NewPusher() *Pusher {
	return &Pusher{Projector: r.Support.NewProjector(), risk: r, Target: make([]float64, r.Slopes.Cols)}
}

// Push sets point to the worst point of window i for limit j at the price σ.
func (p *Pusher) Push(point []float64, i, j int, price float64) {
	floats.AddScaledTo(p.Target, p.risk.Windows.Row(i), 1/(2*price), p.risk.Slopes.Row(j))
	p.Project(point, p.Target)
}

// Excess returns φ_ij + b_j and the squared moves at the price σ > 0, shaped as
// Nominal. An excess is NaN where it could not be computed.
func (r *Risk) Excess(price float64) (excess, moved dense.Matrix) {
	count, limits := r.Nominal.Rows, r.Nominal.Cols
	excess, moved = dense.New(count, limits), dense.New(count, limits)
	copy(excess.Data, r.Nominal.Data)
	if r.Radius == 0 {
		return excess, moved
	}
	open := make([]float64, limits)
	for j := range open {
		open[j] = floats.Dot(r.Slopes.Row(j), r.Slopes.Row(j)) / (4 * price * price)
	}
	dense.Split(dense.Shards(count*limits*r.Support.Work()), count, func(_, low, high int) {
		pusher, point := r.NewPusher(), make([]float64, r.Slopes.Cols)
		for i := low; i < high; i++ {
			for j, square := range open {
				gain := price * square
				if !r.Support.Unbounded() {
					if pusher.Push(point, i, j, price); len(pusher.Clipped)+len(pusher.Normals) > 0 {
						gain, square = gainOf(point, r.Windows.Row(i), r.Slopes.Row(j), price)
					}
				}
				if pusher.Failed {
					gain = math.NaN()
				}
				excess.Row(i)[j] += gain
				moved.Row(i)[j] = square
			}
		}
	})
	return excess, moved
}

func gainOf(point, window, slope []float64, price float64) (gain, square float64) {
	window, slope = window[:len(point)], slope[:len(point)]
	for e, v := range point {
		move := v - window[e]
		gain += slope[e] * move
		square += move * move
	}
	return gain - price*square, square
}

// Case is a window's largest excess.
type Case struct {
	Excess        float64
	Window, Limit int
	// Weight is its share of the worst γ of all windows.
	Weight float64
}

// Tail returns the CVaR at level γ of the rows' largest entries, and each row's case, worst first.
func Tail(excess dense.Matrix, level float64) (cvar float64, cases []Case) {
	cases = make([]Case, excess.Rows)
	for i := range cases {
		row := excess.Row(i)
		if floats.HasNaN(row) {
			return math.NaN(), cases
		}
		j := floats.MaxIdx(row)
		cases[i] = Case{Excess: row[j], Window: i, Limit: j}
	}
	slices.SortFunc(cases, func(a, b Case) int { return cmp.Compare(b.Excess, a.Excess) })
	mass := level * float64(len(cases))
	for k := 0; float64(k) < mass; k++ {
		cases[k].Weight = min(1, mass-float64(k)) / mass
		cvar += cases[k].Weight * cases[k].Excess
	}
	return cvar, cases
}

// WorstRisk is the worst CVaR over the ball.
type WorstRisk struct {
	Value float64
	// Price is the σ that gives it.
	Price float64
}

// At returns the bound at the price σ > 0, and its slope in σ.
func (r *Risk) At(price float64) (bound WorstRisk, slope float64) {
	excess, moved := r.Excess(price)
	cvar, cases := Tail(excess, r.Level)
	bound = WorstRisk{Value: price*r.Radius/r.Level + cvar, Price: price}
	slope = r.Radius / r.Level
	for _, c := range cases {
		slope -= c.Weight * moved.Row(c.Window)[c.Limit]
	}
	return bound, slope
}

// Guess returns a σ near the best one, and the size of the excesses that matter.
func (r *Risk) Guess() (price, size float64) {
	reach := math.Sqrt(r.Radius / r.Level)
	nearest, steepness, steepest := math.Inf(-1), 0.0, 0.0
	for j, offset := range r.offsets {
		length, highest, swing := floats.Norm(r.Slopes.Row(j), 2), math.Inf(-1), 0.0
		for i := range r.Nominal.Rows {
			highest, swing = max(highest, r.Nominal.Row(i)[j]), max(swing, math.Abs(r.Nominal.Row(i)[j]-offset))
		}
		if steepest = max(steepest, length); highest+reach*length > nearest {
			nearest, steepness, size = highest+reach*length, length, max(swing+reach*length, math.Abs(offset))
		}
	}
	size = cmp.Or(size, 1)
	if r.Radius == 0 {
		return 1, size
	}
	return cmp.Or(steepness, steepest, 1) / (2 * reach), size
}

// Saturation estimates the share of the radius, from 0 to 1, that the support keeps the worst cases from using.
func (r *Risk) Saturation() float64 {
	const probes = 8
	if r.Radius == 0 || r.Support.Unbounded() {
		return 0
	}
	pusher, point, sum := r.NewPusher(), make([]float64, r.Slopes.Cols), 0.0
	for j := range r.Slopes.Rows {
		for k := 0; k < probes && r.OpenPrice(j) > 0; k++ {
			i := k * r.Windows.Rows / probes
			pusher.Push(point, i, j, r.OpenPrice(j))
			sum += 1 - squaredDistance(point, r.Windows.Row(i))*r.Level/r.Radius
		}
	}
	return max(sum, 0) / float64(probes*r.Slopes.Rows)
}

// OpenPrice returns the best σ for limit j alone, were the support unbounded. The radius must be above 0.
func (r *Risk) OpenPrice(j int) float64 {
	return floats.Norm(r.Slopes.Row(j), 2) / (2 * math.Sqrt(r.Radius/r.Level))
}

// Worst searches over σ.
func (r *Risk) Worst(ctx context.Context) (WorstRisk, error) {
	price, size := r.Guess()
	if r.Radius > 0 {
		best, err := minimise(ctx, price, 1e-13*price, 1e-14*size, func(price float64) (float64, float64) {
			bound, slope := r.At(price)
			return bound.Value, slope
		})
		if err != nil {
			return WorstRisk{}, err
		}
		price = best.x
	}
	bound, _ := r.At(price)
	if math.IsNaN(bound.Value) || math.IsInf(bound.Value, 0) {
		return WorstRisk{}, ErrNumerical
	}
	return bound, nil
}
