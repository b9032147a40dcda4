package design

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"drinc/design/internal/solver"
	"drinc/model"
)

// Solve designs a controller. The error is for bad input alone, and may be a
// *ShortRecordError. Every other outcome is a Status.
//
// A controller is returned only after its achievability, both bounds and the
// margin have been computed anew from it, apart from the optimiser.
func Solve(ctx context.Context, p Problem, settings Settings) (Result, error) {
	return (&job{}).solve(ctx, p, settings)
}

func (j *job) solve(ctx context.Context, p Problem, settings Settings) (Result, error) {
	if settings.TimeLimit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, settings.TimeLimit)
		defer cancel()
	}
	j.progress, j.began, j.iterations = settings.Progress, time.Now(), new(int)
	result, err := j.run(ctx, p)
	if err != nil {
		result = Result{Chosen: j.chosen}
	}
	result.Iterations, result.Elapsed = *j.iterations, time.Since(j.began)

	var input inputError
	switch {
	case err == nil:
		return result, nil
	case errors.As(err, new(refusal)):
		result.Status, result.Message = NeedsProbing, err.Error()
	case errors.As(err, &input):
		return Result{}, input.error
	case errors.Is(err, context.DeadlineExceeded):
		result.Status = OutOfTime
		result.Message = fmt.Sprintf("the time limit passed after %d iterations, with no design", result.Iterations)
	case errors.Is(err, context.Canceled):
		result.Status, result.Message = Cancelled, "the design was cancelled"
	default:
		result.Status, result.Message = Failed, "no design could be verified: "+err.Error()
	}
	return result, nil
}

// inputError marks an error as the caller's to mend.
type inputError struct{ error }

// job is one call of Solve.
type job struct {
	*samples
	// chosen has the settings that all attempts share. radius is nil if each is to choose its own.
	chosen Chosen
	radius *float64
	// functions, if not nil, is the only size of basis to try.
	functions *int
	allowance

	progress   func(Progress)
	began      time.Time
	iterations *int
}

func (j *job) report(stage string, gap float64) {
	*j.iterations++
	if j.progress != nil {
		j.progress(Progress{Stage: stage, Iterations: *j.iterations, Gap: gap, Elapsed: time.Since(j.began)})
	}
}

func (j *job) run(ctx context.Context, p Problem) (result Result, err error) {
	// gonum panics on some numbers that overflow. That must not take a robot's designer down.
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error: %v", cause)
		}
	}()
	if err := p.Check(); err != nil {
		return Result{}, inputError{err}
	}
	horizon := cmp.Or(p.Horizon, p.supportHorizon())
	if horizon == 0 && !p.ExactModel {
		if err := cmp.Or(j.chooseModel(ctx, p), ctx.Err()); err != nil {
			return Result{}, err
		}
		return j.designRobust(ctx)
	}
	if err := j.prepare(p); err != nil {
		return Result{}, inputError{err}
	}
	if err := ctx.Err(); err != nil {
		return Result{}, err
	}
	if misfit := model.Warning(p.Model()); misfit != "" {
		j.fitNotes = []string{misfit}
	}
	var a *attempt
	if horizon > 0 {
		a, err = j.designFinite(ctx, horizon)
	} else {
		a, err = j.designEither(ctx)
	}
	if err == nil {
		err = a.finish(ctx)
	}
	if err != nil {
		return Result{}, err
	}
	if horizon > 0 {
		j.blameHorizon(ctx, a)
	}
	return a.result, nil
}

// prepare turns the record into noise, and settles the scale and the margin.
func (j *job) prepare(p Problem) (err error) {
	j.chosen.Auto, j.radius = []string{}, p.Radius
	for i, open := range []bool{p.Scale == nil, p.Horizon == 0, p.Stride == 0, p.Radius == nil, p.DiskMargin == nil} {
		if open {
			j.chosen.Auto = append(j.chosen.Auto, []string{"scale", "horizon", "stride", "radius", "disk_margin"}[i])
		}
	}
	if j.samples, err = newSamples(p); err != nil {
		return err
	}
	if j.chosen.Scale, err = j.scale(); err != nil {
		return err
	}
	if p.given != nil { // the controller node holds each design to the margin of the user's model
		p = *p.given
	}
	required, err := p.RequiredMargin()
	j.chosen.DiskMargin = float64(required)
	return err
}

// designEither readies the design without a horizon, unless the paper's is better.
func (j *job) designEither(ctx context.Context) (*attempt, error) {
	infinite, err := j.designInfinite(ctx)
	horizon := j.shortHorizon()
	if horizon == 0 || ctx.Err() != nil {
		return infinite, err
	}
	finite, finiteErr := j.designFinite(ctx, horizon)
	if finiteErr != nil || finite.result.Chosen.DiskMargin < j.chosen.DiskMargin || finite.outcome.Obstacle == solver.Margin {
		return infinite, cmp.Or(ctx.Err(), err)
	}
	switch {
	case err == nil && infinite.outcome.Obstacle == finite.outcome.Obstacle:
		if finite.merit() >= infinite.merit() {
			return infinite, nil
		}
	case finite.outcome.Obstacle != solver.None:
		return infinite, err
	}
	if finite.outcome.Obstacle == solver.None && !finite.beatsStartUp() {
		return j.orStartUp(ctx, finite)
	}
	return finite, nil
}
