package design

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"drinc/control"
	"drinc/design/internal/solver"
)

const (
	// tolerance is the relative gap at which the optimiser stops.
	tolerance = 1e-7
	// agreement is how near the optimiser's objective must be to the bound computed from Φ.
	agreement = 1e-6
)

// Solve designs a controller. The error is for bad input alone, and may be a
// *ShortRecordError. Every other outcome is a Status.
//
// A controller is returned only after its achievability, both bounds and the
// margin have been computed anew from Φ, apart from the optimiser.
func Solve(ctx context.Context, p Problem, settings Settings) (Result, error) {
	if settings.TimeLimit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, settings.TimeLimit)
		defer cancel()
	}
	j := &job{progress: settings.Progress, began: time.Now()}
	err := j.run(ctx, p)
	j.result.Elapsed = time.Since(j.began)

	var input inputError
	switch {
	case err == nil:
		return j.result, nil
	case errors.As(err, &input):
		return Result{}, input.error
	case errors.Is(err, context.DeadlineExceeded):
		j.result.Status = OutOfTime
		j.result.Message = fmt.Sprintf("the time limit passed after %d iterations, with no design", j.result.Iterations)
	case errors.Is(err, context.Canceled):
		j.result.Status, j.result.Message = Cancelled, "the design was cancelled"
	default:
		j.result.Status, j.result.Message = Failed, "no design could be verified: "+err.Error()
	}
	j.result.Controller, j.result.Infeasibility = nil, nil
	return j.result, nil
}

// inputError marks an error as the caller's to mend.
type inputError struct{ error }

// job is one call of Solve.
type job struct {
	*programme
	solver   *solver.Solver
	result   Result
	progress func(Progress)
	began    time.Time
}

func (j *job) report(stage string, gap float64) {
	j.result.Iterations++
	if j.progress != nil {
		j.progress(Progress{Stage: stage, Iterations: j.result.Iterations, Gap: gap, Elapsed: time.Since(j.began)})
	}
}

func (j *job) warn(format string, args ...any) {
	j.result.Warnings = append(j.result.Warnings, fmt.Sprintf(format, args...))
}

func (j *job) goal(radius, tolerance float64) solver.Goal {
	return solver.Goal{Radius: radius, Margin: j.result.Chosen.DiskMargin, Tolerance: tolerance, Allowance: j.Limits.Tolerance()}
}

func (j *job) run(ctx context.Context, p Problem) (err error) {
	// gonum panics on some numbers that overflow. That must not take a robot's designer down.
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error: %v", cause)
		}
	}()
	if err := j.prepare(ctx, p); err != nil {
		return err
	}
	goal := j.goal(j.result.Chosen.Radius, tolerance)
	outcome, err := j.solver.Solve(ctx, goal)
	switch {
	case err != nil:
		return err
	case outcome.Obstacle == solver.Margin:
		j.refuseMargin(outcome.Theta)
		return nil
	case outcome.Obstacle == solver.Limits:
		return j.refuseLimits(ctx, goal, outcome)
	}
	return j.accept(ctx, outcome)
}

// accept verifies the optimiser's answer and makes it the result.
func (j *job) accept(ctx context.Context, outcome solver.Outcome) error {
	loop, chosen := j.loopAt(outcome.Theta), j.result.Chosen
	verdict, err := j.certify(ctx, loop, chosen.Radius, control.Margin(chosen.DiskMargin))
	if err != nil {
		return err
	}
	c := &control.Controller{
		Plant: j.Plant, Weights: j.Weights, Limits: j.Limits, Phi: loop.phi, Offset: loop.offset, Certificate: verdict.Certificate,
	}
	if err := c.Check(); err != nil {
		return err
	}
	switch bound := c.Certificate.Objective; {
	case !(math.Abs(bound-outcome.Objective) <= agreement*bound+outcome.Negligible):
		return fmt.Errorf("the optimiser reached %.9g, but its design's bound is %.9g", outcome.Objective, bound)
	case !verdict.LimitsHold:
		return fmt.Errorf("the optimiser's design has a CVaR bound of %.3g, above 0", *c.Certificate.CVaRBound)
	case !verdict.MarginHolds:
		return fmt.Errorf("the optimiser's design has a disk margin of only %v", c.Certificate.DiskMargin)
	}
	j.compareWithLQG(c)
	j.result.Warnings = append(j.result.Warnings, c.Certificate.Warnings...)
	c.Certificate.Warnings, c.Certificate.Auto = j.result.Warnings, chosen.Auto
	j.result.Status, j.result.Controller = Optimal, c
	j.result.Message = fmt.Sprintf("verified: the cost per step is at most %.4g at radius %g, with a disk margin of %v",
		c.Certificate.CostBound, chosen.Radius, c.Certificate.DiskMargin)
	return nil
}
