package solver

import (
	"context"
	"errors"
	"math"
	"slices"
)

// MeetMargin reports whether any design has the margin. If none has, it returns the θ with the best one.
func (s *Solver) MeetMargin(ctx context.Context, margin float64) (best []float64, met bool, err error) {
	x, met, err := s.enterMargin(ctx, make([]float64, s.unknowns()), margin)
	return theta(x), met, err
}

// enter returns a point strictly inside the margin, if that is held, and the limits,
// if they are wanted, which it then adds to held. Or it says what is in the way.
func (s *Solver) enter(ctx context.Context, x []float64, goal Goal, held *constraints, withLimits bool) ([]float64, Outcome, error) {
	if held.margin != nil {
		var inside bool
		var err error
		if x, inside, err = s.enterMargin(ctx, x, goal.Margin); err != nil || !inside {
			return nil, Outcome{Obstacle: Margin, Theta: theta(x), Objective: x[len(x)+slack]}, err
		}
	}
	if !withLimits {
		return x, Outcome{}, nil
	}
	reached, nearest, err := s.enterLimits(ctx, slices.Clone(x), goal, held.margin)
	if err != nil {
		return nil, Outcome{}, err
	}
	if nearest.Objective > goal.Allowance/2 {
		// The shortfall must be that of a design which keeps the margin.
		if held.margin == nil && s.breaksMargin(reached, goal) {
			held.margin = &ceiling{fixed: levelOf(goal.Margin)}
			return s.enter(ctx, x, goal, held, true)
		}
		return nil, nearest, nil
	}
	// Limits that are far from binding are left out once.
	if held.rows = s.Limits; held.limits == nil {
		held.rows = s.Limits.only(s.riskAt(reached, goal.Radius).Near(reached[len(x)+riskPrice]))
	}
	if held.limits = (&ceiling{}); nearest.Objective > -goal.Allowance/2 { // limits that can only just be met leave no interior
		held.limits.fixed = 0.9 * goal.Allowance
	}
	return reached, Outcome{}, nil
}

// enterMargin returns a point strictly inside the margin or, if there is none, the one with the best margin.
func (s *Solver) enterMargin(ctx context.Context, x []float64, margin float64) (_ []float64, inside bool, err error) {
	if s.margin == margin {
		return slices.Clone(s.withMargin), true, nil
	}
	level := levelOf(margin)
	p := s.newPath("meeting the margin", x, &ceiling{free: true})
	p.terms = append(p.terms, slackTerm{})
	p.mu = p.margin.place(x) / p.degree()
	p.size = func(objective float64) float64 { return objective }
	p.enough = func(objective float64) bool { return objective < level }
	if err := p.run(ctx, 1e-5); err != nil || p.objective >= level {
		return p.x, false, err
	}
	s.withMargin, s.margin = slices.Clone(p.x), margin
	return p.x, true, nil
}

// enterLimits lowers the CVaR bound from x, which lies inside the margin, until it is below 0 or
// as low as it goes. The outcome describes the point reached as if the limits were out of reach.
func (s *Solver) enterLimits(ctx context.Context, x []float64, goal Goal, margin *ceiling) ([]float64, Outcome, error) {
	risk := s.riskAt(x, goal.Radius)
	price, size := risk.Guess()
	// Limits that are far from the worst cases are left out, until the point reached comes near them.
	for near := risk.Near(price); ; {
		start := slices.Clone(x)
		start[len(x)+riskPrice] = price
		p := s.limitsPath(s.Limits.only(near), start, goal.Radius, margin, 0.3*size)
		p.size = func(objective float64) float64 { return math.Abs(objective) + 1e-3*size }
		p.enough = func(objective float64) bool { return objective < 0 }
		err := p.run(ctx, goal.ShortfallTolerance)
		outcome := Outcome{Obstacle: Limits, Theta: theta(p.x), Objective: p.objective, Shares: make([]float64, len(near))}
		for j, shares := 0, p.limits.shares(); j < len(near); j++ {
			if near[j] {
				outcome.Shares[j], shares = shares[0], shares[1:]
			}
		}
		// The bound may keep falling a little as gains grow without end, yet stay clear of 0.
		if errors.Is(err, ErrStalled) && s.caution > 1 && p.floor > p.objective/2 {
			outcome.Rough, err = true, nil
		}
		if ctx.Err() != nil || !slices.Contains(near, false) {
			return p.x, outcome, err
		}
		if all, _ := s.riskAt(p.x, goal.Radius).At(p.x[len(x)+riskPrice]); err == nil && all.Value < p.objective {
			return p.x, outcome, nil
		}
		near = s.widen(near, p.x, goal.Radius)
	}
}

// widen adds the limits that are near at x to some chosen ones or, if those are no more, all.
func (s *Solver) widen(chosen []bool, x []float64, radius float64) []bool {
	near := s.riskAt(x, radius).Near(x[len(x)+riskPrice])
	for j := range near {
		near[j] = near[j] || chosen[j]
	}
	if slices.Equal(near, chosen) {
		return slices.Repeat([]bool{true}, len(near))
	}
	return near
}

// limitsPath returns a path that minimises the CVaR bound from x, with a first gap of about room.
func (s *Solver) limitsPath(limits Outputs, x []float64, radius float64, margin *ceiling, room float64) *path {
	p := s.newPath("meeting the limits", x, margin)
	p.limits = s.newLimitsTerm(limits, x, radius, ceiling{free: true})
	p.terms = append(p.terms, slackTerm{}, p.limits)
	start, _ := s.riskOf(limits, x, radius).At(x[len(x)+riskPrice])
	p.mu = room / p.limits.degree()
	x[len(x)+slack] = start.Value + room
	return p
}
