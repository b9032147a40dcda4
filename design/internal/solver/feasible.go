package solver

import (
	"context"
	"math"
	"slices"
)

// MeetMargin reports whether any design has the margin. If none has, it returns the θ with the best one.
func (s *Solver) MeetMargin(ctx context.Context, margin float64) (best []float64, met bool, err error) {
	x, met, err := s.enterMargin(ctx, make([]float64, s.unknowns()), margin)
	return theta(x), met, err
}

// enterMargin returns a point strictly inside the margin or, if there is none, the one with the best margin.
func (s *Solver) enterMargin(ctx context.Context, x []float64, margin float64) (_ []float64, inside bool, err error) {
	if s.margin == margin {
		return slices.Clone(s.withMargin), true, nil
	}
	level := levelOf(margin)
	t := s.newMarginTerm(ceiling{free: true})
	p := s.newPath("meeting the margin", x)
	p.terms = append(p.terms, slackTerm{}, t)
	p.mu = t.place(x) / p.degree()
	p.size = func(objective float64) float64 { return objective }
	p.enough = func(objective float64) bool { return objective < level }
	if err := p.start(); err != nil {
		return x, false, err
	}
	if err := p.follow(ctx, 1e-6); err != nil || p.objective >= level {
		return p.x, false, err
	}
	s.withMargin, s.margin = slices.Clone(p.x), margin
	return p.x, true, nil
}

// enterLimits lowers the CVaR bound until it is below 0 or as low as it goes.
// The outcome describes the point reached as if the limits were out of reach.
func (s *Solver) enterLimits(ctx context.Context, x []float64, goal Goal, margin *ceiling) ([]float64, Outcome, error) {
	p, limits := s.limitsPath(x, goal.Radius, margin)
	p.enough = func(objective float64) bool { return objective < 0 }
	if err := p.start(); err != nil {
		return x, Outcome{}, err
	}
	err := p.follow(ctx, goal.Tolerance)
	return p.x, Outcome{Obstacle: Limits, Theta: theta(p.x), Objective: p.objective, Shares: limits.shares()}, err
}

// limitsPath returns the path that minimises the CVaR bound from x, which lies inside the margin.
func (s *Solver) limitsPath(x []float64, radius float64, margin *ceiling) (*path, *limitsTerm) {
	p := s.newPath("meeting the limits", x)
	if margin != nil {
		p.terms = append(p.terms, s.newMarginTerm(*margin))
	}
	limits := s.newLimitsTerm(radius, ceiling{free: true})
	p.terms = append(p.terms, slackTerm{}, limits)
	risk := s.riskAt(x, radius)
	price, size := risk.Guess()
	start, _ := risk.At(price)
	room := 0.3 * max(size, math.Abs(start.Value))
	x[len(x)+riskPrice], x[len(x)+slack] = price, start.Value+room
	p.mu = room / p.degree()
	p.size = func(objective float64) float64 { return math.Abs(objective) + 0.1*size }
	return p, limits
}

// LargestRadius returns, to 0.1%, the largest radius at which the limits can be met, or reports
// that even 0 is too large. nearest is the Outcome that found them out of reach at the goal's radius.
func (s *Solver) LargestRadius(ctx context.Context, goal Goal, nearest Outcome) (radius float64, found bool, err error) {
	if goal.Radius == 0 {
		return 0, false, nil
	}
	var margin *ceiling
	inside := append(slices.Clone(nearest.Relaxed), make([]float64, Extra)...)
	if goal.Margin > 0 {
		margin = &ceiling{fixed: levelOf(goal.Margin)}
		if inside, found, err = s.enterMargin(ctx, inside, goal.Margin); err != nil || !found {
			return 0, false, err
		}
	}
	worst, err := s.riskAt(append(slices.Clone(nearest.Theta), make([]float64, Extra)...), goal.Radius).Worst(ctx)
	if err != nil {
		return 0, false, err
	}

	// The least bound is nearly linear in √ε, and its slope in ε is σ/γ.
	least, price := worst.Value, worst.Price
	low, high := 0.0, math.Sqrt(goal.Radius)
	found = false
	for root := high; ; {
		next := root - least*s.Risk/(2*root*price)
		if found && (high-low <= 4e-4*low || root == low && next-root <= 4e-4*low || high*high < 1e-16*goal.Radius) {
			return low * low, true, nil
		}
		switch next *= 1 - 1e-4; {
		case low < next && next < high && (found || next > 0.1*high):
			root = next
		case !found:
			root = 0
		default:
			root = max((low+high)/2.5, math.Sqrt(low*high))
		}
		p, _ := s.limitsPath(slices.Clone(inside), root*root, margin)
		p.enough = func(objective float64) bool { return objective < -worst.Value || root == 0 && objective < 0 }
		if err := p.start(); err != nil {
			return 0, false, err
		}
		if err := p.follow(ctx, 1e-6); err != nil {
			return 0, false, err
		}
		switch least, price = p.objective, p.x[len(p.x)+riskPrice]; {
		case least < 0:
			low, found = root, true
		case root == 0:
			return 0, false, nil
		default:
			high = root
		}
		if p.enough(least) {
			price = math.NaN() // the path ended early, so there is no slope to go by
		}
	}
}
