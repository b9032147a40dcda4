package solver

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
)

// ErrStalled says that the method stopped short of the optimum.
var ErrStalled = errors.New("the optimiser stalled")

const maxIterations = 600

var Trace bool
var Tune = map[string]float64{"centred": 1, "keep": 0.05, "final": 1e-3, "mw": 1, "cw": 1, "shrink": 0.1, "minshrink": 0.003}

func SetFloor(f float64) { dualFloor = f }

// path follows the minimisers of f + μB as μ falls to 0.
type path struct {
	terms []term
	x     []float64
	mu    float64
	// size returns what the gap is measured against, given f.
	size func(objective float64) float64
	// enough, if set, ends the path early at a point with this f.
	enough func(objective float64) bool
	// report hears of each iteration, with the relative gap.
	report func(gap float64)

	objective, barrier float64
	model              *model
	newton             *newton
	// shrink is what μ is next multiplied by, and steps counts those since it last was.
	shrink float64
	steps  int
}

// start evaluates the first point, which must be strictly feasible.
func (p *path) start() error {
	if !p.try(p.x, 0) {
		return fmt.Errorf("%w: it has no point to start from", ErrStalled)
	}
	p.shrink = Tune["shrink"]
	p.accept()
	return nil
}

// follow runs until the gap is within the relative tolerance. It may be called again with a smaller one.
func (p *path) follow(ctx context.Context, tolerance float64) error {
	for range maxIterations {
		if err := ctx.Err(); err != nil {
			return err
		}
		if p.enough != nil && p.enough(p.objective) {
			return nil
		}
		if !p.expand() {
			return fmt.Errorf("%w: its Newton system is not finite", ErrStalled)
		}
		step, decrement := p.newton.step(p.model, p.mu)
		size, keep := p.size(p.objective), Tune["keep"]
		last := tolerance * size / p.degree()
		p.report((p.mu*p.degree() + decrement) / size)
		if Trace {
			fmt.Printf("f %.10g mu %.2e dec/mu %.2e tail %.3g ", p.objective, p.mu, decrement/p.mu, p.x[len(p.x)-Extra:])
		}

		if p.mu <= last && decrement <= Tune["final"]*last {
			return nil
		}
		if p.mu > last && decrement <= Tune["centred"]*p.mu {
			keep *= p.lower(last / 2)
			step, decrement = p.newton.step(p.model, p.mu)
		}
		if !p.search(ctx, step, decrement, keep) {
			// Rounding hides any further descent. That is the optimum if little was left to gain.
			if p.mu*p.degree()+decrement <= 30*tolerance*size {
				return ctx.Err()
			}
			return errors.Join(ctx.Err(), fmt.Errorf("%w at a relative gap of %.1e", ErrStalled, (p.mu*p.degree()+decrement)/size))
		}
	}
	return fmt.Errorf("%w: %d iterations were not enough", ErrStalled, maxIterations)
}

func (p *path) degree() float64 {
	degree := 0.0
	for _, t := range p.terms {
		degree += t.degree()
	}
	return max(degree, 1)
}

func (p *path) expand() bool {
	p.model.reset()
	for _, t := range p.terms {
		t.expand(p.model, p.mu)
	}
	return p.newton.factorise(p.model.hessian)
}

// lower reduces μ, but not below floor, and returns the factor. The quicker the
// path was regained last time, the bolder it is.
func (p *path) lower(floor float64) float64 {
	switch {
	case p.steps == 1:
		p.shrink = max(p.shrink/4, Tune["minshrink"])
	case p.steps > 3:
		p.shrink = min(p.shrink*3, 0.2)
	}
	factor := max(p.shrink, floor/p.mu)
	p.mu, p.steps = p.mu*factor, 0
	return factor
}

// search moves along the step as far as lowers f + μB enough, and reports whether it moved.
func (p *path) search(ctx context.Context, step []float64, decrement, keep float64) bool {
	const sufficient = 0.05
	objective, barrier := p.objective, p.barrier
	trial := make([]float64, len(p.x))
	length := 1.0
	if at := len(p.x) + riskPrice; step[at] < 0 {
		length = min(1, (1-1.5*keep)*p.x[at]/-step[at])
	}
	for cut := 0.8; length > 1e-13 && ctx.Err() == nil; cut = max(cut*cut, 0.3) {
		floats.AddScaledTo(trial, p.x, length, step)
		if !p.try(trial, keep) {
			length *= cut
			continue
		}
		change := p.objective - objective + p.mu*(p.barrier-barrier)
		if change <= -sufficient*length*decrement && change < 0 {
			if Trace {
				fmt.Printf("len %.3g gain %.2f\n", length, -change/length/decrement)
			}
			p.x = trial
			p.steps++
			p.accept()
			return true
		}
		// The minimum of the parabola through both ends, within reason.
		length *= min(max(length*decrement/(2*(change+length*decrement)), 0.1), 0.7)
	}
	p.try(p.x, 0)
	return false
}

// try evaluates all terms at x, and reports whether it is inside.
func (p *path) try(x []float64, keep float64) bool {
	p.objective, p.barrier = 0, 0
	for _, t := range p.terms {
		objective, barrier := t.try(x, keep)
		if sum := objective + barrier; math.IsNaN(sum) || math.IsInf(sum, 0) {
			return false
		}
		p.objective += objective
		p.barrier += barrier
	}
	return true
}

func (p *path) accept() {
	for _, t := range p.terms {
		t.accept(p.mu)
	}
}
