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

// riskAt returns the limits' excess on all windows.
func (s *subproblem) riskAt(theta []float64, radius float64) *bound.Risk {
	columns, offset := s.reduced.Limits.At(theta)
	ball := bound.Ball{Window: s.windows.window, Support: s.reduced.Support, Radius: radius}
	return bound.NewRisk(ball, s.Limits.Risk, columns, s.windows.outputs(0, s.count, columns, offset), offset)
}

// An assessed is a design with its CVaR bound on all windows.
type assessed struct {
	solver.Outcome
	risk  *bound.Risk
	worst bound.WorstRisk
}

func (s *subproblem) assess(ctx context.Context, outcome solver.Outcome, radius float64) (assessed, error) {
	risk := s.riskAt(outcome.Theta, radius)
	worst, err := risk.Within(ctx, 1e-5)
	return assessed{outcome, risk, worst}, err
}

// meetLimits goes on from the optimum without limits, to one that meets them on all windows.
// The first rounds renew the sample and its correction at the last design. Later ones only shift it.
func (s *subproblem) meetLimits(ctx context.Context, goal solver.Goal, free solver.Outcome) (solver.Outcome, error) {
	const renewals, rounds = 3, 9
	at, err := s.assess(ctx, free, goal.Radius)
	if err != nil || at.worst.Value <= 0 {
		return free, err
	}
	if free.Constrained = true; s.unconstrained {
		return free, nil
	}
	_, size := at.risk.Guess()
	nearest, reserve := at, 5e-4*size
	if s.last != nil {
		if at, err = s.assess(ctx, solver.Outcome{Theta: s.last}, goal.Radius); err != nil {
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
		if at, err = s.assess(ctx, outcome, goal.Radius); err != nil {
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
	nearest.Obstacle, nearest.Objective, nearest.Unconverged, nearest.Relaxed = solver.Limits, nearest.worst.Value, true, free.Theta
	return nearest.Outcome, nil
}

// corrected returns the programme on a sample of the windows. An affine term in each limit
// gives its CVaR bound the value and the slope that all windows give it at a design.
func (s *subproblem) corrected(at assessed) solver.Programme {
	excess, _ := at.risk.Excess(at.worst.Sigma)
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
