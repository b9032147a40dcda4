package design

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"drinc/design/internal/bound"
	"drinc/design/internal/solver"
	"drinc/internal/dense"
)

// The optimiser sees at most so many windows, unless the stride is given: fewer where each must be
// projected on a support, and more where the limits' risk would leave under leastInTail in the tail.
const openSample, boundedSample, leastInTail, largestSample = 2500, 1000, 50, 20_000

// A subproblem is the programme on the first so many of its windows.
//
// Where they are too many for the optimiser, it sees stand-ins. For the cost these are a simplex with the same
// moments or, on a bounded support, a sample. For the limits they are a sample, whose CVaR is corrected to first order.
type subproblem struct {
	*attempt
	count int
	// stage names it in reports of progress, unless it is the design itself.
	stage        string
	ignoreLimits bool
	// costWindows stand for all in the cost. sample has the indices of those, if they are a sample.
	costWindows dense.Matrix
	sample      []int
	// solver is that of the last solve, and last the θ of the last one that the limits bound.
	solver *solver.Solver
	last   []float64
	// free is the last optimum that they did not, at the cost's radius freeRadius.
	free       solver.Outcome
	freeRadius float64
}

func (a *attempt) newSubproblem(count int, stage string) (s *subproblem, err error) {
	s = &subproblem{attempt: a, count: count, stage: stage}
	switch {
	case a.reduced.Support.Unbounded() && count > a.windows.width+1:
		s.costWindows, err = a.windows.simplex(count)
	case s.seesAll() || a.reduced.Support.Unbounded():
		s.costWindows = s.onSupport(a.windows.pick(indices(count)))
	default:
		columns, offset := a.reduced.Cost.At(nil)
		costs := squaredRows(a.windows.outputs(0, count, columns, offset))
		s.sample = stratified(s.count, s.seen(), func(i, j int) int { return cmp.Compare(costs[i], costs[j]) })
		s.costWindows = s.onSupport(a.windows.pick(s.sample))
	}
	return s, err
}

// sampleSize returns how many of count windows the optimiser sees.
func (s *samples) sampleSize(count int, bounded bool) int {
	size := openSample
	if bounded {
		size = boundedSample
	}
	if len(s.Limits.Bound) > 0 {
		size = max(size, int(min(leastInTail/s.Limits.Risk, largestSample)))
	}
	return min(size, count)
}

// seen returns how many of the subproblem's windows the optimiser sees.
func (s *subproblem) seen() int {
	if _, finite := s.form.(*finiteForm); finite && s.Stride > 0 {
		return s.count
	}
	return s.sampleSize(s.count, !s.reduced.Support.Unbounded())
}

func (s *subproblem) seesAll() bool { return s.seen() == s.count }

// stratified returns the rising indices of so many windows that are evenly spread in some order. Unlike
// a stride in time, that cannot fall into step with a periodic disturbance and miss it.
func stratified(count, size int, compare func(i, j int) int) []int {
	order, picks := indices(count), make([]int, size)
	slices.SortFunc(order, compare)
	for k := range picks {
		picks[k] = order[(2*k+1)*count/(2*size)]
	}
	slices.Sort(picks)
	return picks
}

// onSupport projects windows on the support. One may lie outside by rounding, and no ball around it would then be on it.
func (s *subproblem) onSupport(windows dense.Matrix) dense.Matrix {
	projector, copied := s.reduced.Support.NewProjector(), make([]float64, windows.Cols)
	for i := range windows.Rows {
		copy(copied, windows.Row(i))
		projector.Project(windows.Row(i), copied)
	}
	return windows
}

// solve returns the optimum. Only if the subproblem is the design itself do the margin and the limits hold exactly.
func (s *subproblem) solve(ctx context.Context, goal solver.Goal) (outcome solver.Outcome, err error) {
	// Once the margin is seen to bind, a little headroom spares the design a second solve on a finer grid.
	const mostRefinements, headroom = 8, 0.004
	for round := range mostRefinements {
		aim := goal
		aim.Margin *= 1 + s.headroom
		if outcome, err = s.solveOnGrid(ctx, aim); err != nil {
			return outcome, err
		}
		if s.unconstrained && outcome.Constrained {
			return outcome, errConstrained
		}
		if outcome.Obstacle == solver.Margin && s.headroom > 0 {
			s.headroom = 0
			continue
		}
		seen := goal.Margin
		switch outcome.Obstacle {
		case solver.Margin:
			seen = 1 / math.Sqrt(outcome.Objective)
		case solver.Limits: // a shortfall is not so precise that the last 1% of the margin matters
			seen *= 0.99
		}
		if seen == 0 || s.stage != "" && !outcome.Constrained || !s.refine(outcome.Theta, seen) {
			break
		}
		s.sensitivity(&s.reduced, s.reduced.Margin.Basis.Cols)
		if s.stage != "" || outcome.Obstacle != solver.None && s.provisional || outcome.Obstacle == solver.Limits && round > 0 {
			break
		}
	}
	if s.stage != "" && s.reduced.Sampled && s.DiskMargin == nil && outcome.Constrained && !outcome.Limited && outcome.Obstacle == solver.None {
		s.headroom = headroom
	}
	return outcome, nil
}

func (s *subproblem) solveOnGrid(ctx context.Context, goal solver.Goal) (outcome solver.Outcome, err error) {
	limited := len(s.Limits.Bound) > 0 && !s.ignoreLimits
	// On a fold, a design that the limits did not shape serves for every radius with the same cost.
	if s.stage != "" && s.free.Theta != nil && s.freeRadius == goal.CostRadius {
		if !limited {
			return s.free, nil
		}
		if at, err := s.judge(ctx, s.free, goal.Radius); err != nil || at.worst.Value <= 0 {
			return s.free, err
		}
	}
	if s.solver == nil || len(s.solver.Margin.Base) != len(s.reduced.Margin.Base) || limited && !s.seesAll() {
		p := s.reduced
		p.CostWindows, p.RiskWindows = s.costWindows, s.costWindows
		if !s.seesAll() || !limited {
			p.Limits = solver.Outputs{}
		} else if s.costWindows.Rows < s.count {
			p.RiskWindows = s.windows.pick(indices(s.count))
		}
		s.solver = s.newSolver(p, s.stage)
	}
	if outcome, err = s.solver.Solve(ctx, goal); err != nil || outcome.Obstacle != solver.None {
		return outcome, err
	}
	if !outcome.Limited {
		s.free, s.freeRadius = outcome, goal.CostRadius
	}
	if limited && !s.seesAll() {
		return s.meetLimits(ctx, goal, outcome)
	}
	return outcome, nil
}

// riskAt returns the limits' excess on all windows.
func (s *subproblem) riskAt(theta []float64, radius float64) *bound.Risk {
	columns, offset := s.reduced.Limits.At(theta)
	ball := bound.Ball{Window: s.windows.window, Support: s.reduced.Support, Radius: radius}
	return bound.NewRisk(ball, s.Limits.Risk, columns, s.windows.outputs(0, s.count, columns, offset), offset)
}

// A judged is a design with its CVaR bound on all windows.
type judged struct {
	solver.Outcome
	risk  *bound.Risk
	worst bound.WorstRisk
}

func (s *subproblem) judge(ctx context.Context, outcome solver.Outcome, radius float64) (judged, error) {
	risk := s.riskAt(outcome.Theta, radius)
	worst, err := risk.Within(ctx, 1e-5)
	return judged{outcome, risk, worst}, err
}

// meetLimits goes on from the optimum without limits, to one that meets them on all windows.
// The first rounds renew the sample and its correction at the last design. Later ones only shift it.
func (s *subproblem) meetLimits(ctx context.Context, goal solver.Goal, free solver.Outcome) (solver.Outcome, error) {
	const renewals, rounds = 3, 9
	at, err := s.judge(ctx, free, goal.Radius)
	if err != nil || at.worst.Value <= 0 {
		return free, err
	}
	if free.Constrained = true; s.unconstrained {
		return free, nil
	}
	_, size := at.risk.Guess()
	nearest, reserve := at, 5e-4*size
	if s.last != nil {
		if at, err = s.judge(ctx, solver.Outcome{Theta: s.last}, goal.Radius); err != nil {
			return free, err
		}
	}
	var p solver.Programme
	shift := reserve
	for round := range rounds {
		if round < renewals {
			p, shift = s.corrected(at), reserve
		}
		shifted := p
		shifted.Limits.Offset.Base = slices.Clone(p.Limits.Offset.Base)
		floats.AddConst(shift, shifted.Limits.Offset.Base)
		s.solver = s.newSolver(shifted, s.stage)
		outcome, err := s.solver.Solve(ctx, goal)
		if outcome.Constrained, outcome.Limited, outcome.Relaxed = true, true, free.Theta; err != nil || outcome.Obstacle == solver.Margin {
			return outcome, err
		}
		if outcome.Obstacle == solver.None {
			s.last = outcome.Theta
		}
		if s.stage != "" {
			return outcome, nil
		}
		if at, err = s.judge(ctx, outcome, goal.Radius); err != nil {
			return outcome, err
		}
		actual, miss := at.worst.Value, at.worst.Value+shift
		if outcome.Obstacle == solver.Limits {
			miss -= outcome.Objective
		}
		if actual < nearest.worst.Value {
			nearest = at
		}
		switch {
		case outcome.Obstacle == solver.None && actual <= 0 && (actual > -10*reserve || round >= renewals-1):
			return outcome, nil
		case outcome.Obstacle == solver.Limits && actual <= 0: // the reserve is in the way
			reserve = -actual / 4
		case outcome.Obstacle == solver.Limits && math.Abs(miss) <= 0.05*actual+reserve:
			outcome.Objective = actual
			return outcome, nil
		case round >= renewals-1:
			reserve *= 2
		}
		shift = miss + reserve
	}
	if nearest.worst.Value <= 0 {
		return free, solver.ErrStalled
	}
	nearest.Obstacle, nearest.Objective, nearest.Rough, nearest.Relaxed = solver.Limits, nearest.worst.Value, true, free.Theta
	return nearest.Outcome, nil
}

// corrected returns the programme on a sample of the windows. An affine term in each limit
// gives its CVaR bound the value and the slope that all windows give it at a design.
func (s *subproblem) corrected(at judged) solver.Programme {
	excess, _ := at.risk.Excess(at.worst.Price)
	all, cases := bound.Tail(excess, s.Limits.Risk)
	byWindow := make([]bound.Case, len(cases))
	for _, c := range cases {
		byWindow[c.Window] = c
	}
	picks := stratified(s.count, s.seen(), func(i, j int) int {
		return cmp.Or(byWindow[i].Limit-byWindow[j].Limit, cmp.Compare(byWindow[i].Excess, byWindow[j].Excess))
	})
	p := s.reduced
	p.CostWindows, p.RiskWindows = s.costWindows, s.onSupport(s.windows.pick(picks))

	seen := dense.New(len(picks), excess.Cols)
	for k, i := range picks {
		copy(seen.Row(k), excess.Row(i))
	}
	sampled, sampledCases := bound.Tail(seen, s.Limits.Risk)
	sums, shares := s.windows.tailSums(cases, excess.Cols), make([]float64, excess.Cols)
	for _, c := range cases {
		shares[c.Limit] += c.Weight
	}
	for _, c := range sampledCases {
		floats.AddScaled(sums.Row(c.Limit), -c.Weight, p.RiskWindows.Row(c.Window))
		shares[c.Limit] -= c.Weight
	}
	slope := make([]float64, p.Limits.Offset.Basis.Cols)
	p.Limits.Columns.Basis.AddMulVecT(slope, 1, sums.Transposed().Data)
	p.Limits.Offset.Basis.AddMulVecT(slope, 1, shares)

	p.Limits.Offset = solver.Affine{Base: slices.Clone(p.Limits.Offset.Base), Basis: dense.From(p.Limits.Offset.Basis.Gonum())}
	floats.AddConst(all-sampled-floats.Dot(slope[:len(at.Theta)], at.Theta), p.Limits.Offset.Base)
	p.Limits.Offset.Basis.AddToRows(slope)
	return p
}
