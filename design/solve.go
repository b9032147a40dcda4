package design

import (
	"context"
	"errors"

	"drinc/control"
)

var errNotBuilt = errors.New("the solver is not built yet")

// Solve designs a controller. The error is for bad input alone: every other outcome is a Status.
func Solve(_ context.Context, p Problem, _ Settings) (Result, error) {
	return Result{}, errors.Join(p.Check(), errNotBuilt)
}

// Verify computes both bounds and the margin of a controller on the problem's record, without the optimiser.
func Verify(_ context.Context, p Problem, _ *control.Controller) (Verdict, error) {
	return Verdict{}, errors.Join(p.Check(), errNotBuilt)
}

// WorstCase returns the distribution that attains a controller's cost bound, as one run for each window.
func WorstCase(_ context.Context, p Problem, _ *control.Controller) (Record, error) {
	return Record{}, errors.Join(p.Check(), errNotBuilt)
}

// ShortestHorizon returns the least horizon at which the plant has a design.
func (p Problem) ShortestHorizon() (int, error) { return 0, errors.Join(p.Check(), errNotBuilt) }
