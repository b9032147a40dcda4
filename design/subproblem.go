package design

import (
	"cmp"
	"context"
	"math"
	"slices"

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
		// An automatic margin is mild, and its last 1% hardly changes a shortfall.
		seen, roughly := goal.Margin, outcome.Obstacle == solver.Limits && s.DiskMargin == nil
		if outcome.Obstacle == solver.Margin {
			seen = 1 / math.Sqrt(outcome.Objective)
		} else if roughly {
			seen *= 0.99
		}
		if seen == 0 || s.stage != "" && !outcome.Constrained || !s.refine(outcome.Theta, seen) {
			break
		}
		s.sensitivity(&s.reduced, s.reduced.Margin.Basis.Cols)
		if s.stage != "" || outcome.Obstacle != solver.None && s.provisional || roughly && round > 0 {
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
		if at, err := s.assess(ctx, s.free, goal.Radius); err != nil || at.worst.Value <= 0 {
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
