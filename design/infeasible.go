package design

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"drinc/control"
	"drinc/internal/lti"
)

func (a *attempt) refuseMargin() {
	best, chosen := float64(a.controllerAt(a.outcome.Theta).Margin(a.Weights)), a.result.Chosen
	a.result.Status, a.result.Infeasibility = Infeasible, &Infeasibility{BestMargin: &best}
	a.result.Message = fmt.Sprintf("no design has a disk margin of %g: the best is %v; lower design.disk_margin", chosen.DiskMargin, control.Margin(best))
	if chosen.Horizon > 0 {
		a.result.Message = fmt.Sprintf("no design has a disk margin of %g: the best at a horizon of %d is %v; "+
			"lower design.disk_margin or raise design.horizon", chosen.DiskMargin, chosen.Horizon, control.Margin(best))
	}
}

// refuseLimits measures the shortfall at the design that comes nearest, and looks for a radius that would work.
func (a *attempt) refuseLimits(ctx context.Context) error {
	nearest, chosen := a.outcome, a.result.Chosen
	goal := a.goal(a.radii, tolerance)
	r, err := a.respond(a.controllerAt(nearest.Theta), chosen.Scale, chosen.Stride)
	if err != nil {
		return err
	}
	risk := r.risk(goal.Radius)
	worst, err := risk.Worst(ctx)
	if err != nil {
		return err
	}
	if !a.whole.seesAll() {
		nearest.Shares = risk.Shares(worst.Sigma)
	}
	// The shortfall stays positive where limits can be met exactly but with no room at all.
	found := &Infeasibility{Shortfall: max(worst.Value, nearest.Objective)}
	if nearest.Unconverged {
		a.warn("the shortfall is enough, but the optimiser did not converge on it: as little as half of it may do")
	}
	var names []string
	for row, share := range nearest.Shares {
		if share >= 0.005 {
			found.Binding = append(found.Binding, Binding{Row: row, Limit: lti.SpellLimit(a.Limits.Matrix.RawRowView(row), a.Limits.Bound[row], a.system.Own), Share: share})
		}
	}
	slices.SortStableFunc(found.Binding, func(x, y Binding) int { return cmp.Compare(y.Share, x.Share) })
	for _, binding := range found.Binding {
		names = append(names, binding.Limit)
	}
	message := fmt.Sprintf("no design meets the limits at radius %g: every bound would have to grow by %.6g; binding: %s",
		goal.Radius, found.Shortfall, strings.Join(names, ", "))

	a.whole.solver.Report = func(_ string, gap float64) { a.job.report("seeking a radius that meets the limits", gap) }
	switch radius, works, err := a.whole.solver.LargestRadius(ctx, goal, nearest); {
	case errors.Is(err, context.Canceled):
		return err
	case err != nil: // the verdict stands without this advice
		a.warn("the search for a radius that meets the limits did not finish: %v", err)
	case works:
		if !a.whole.seesAll() { // the search saw only a sample of the windows
			radius *= 0.8
		}
		found.LargestRadius = &radius
		message += fmt.Sprintf("; the largest radius that meets them is %.4g", roundDown(radius))
	default:
		message += "; no radius meets them, not even 0"
	}
	if float64(r.settings.DiskMargin) < 1.02*goal.Margin {
		message += fmt.Sprintf("; the disk margin of %.3g is kept throughout, and a lower design.disk_margin may help", chosen.DiskMargin)
	}
	a.result.Status, a.result.Infeasibility, a.result.Message = Infeasible, found, message
	return nil
}

// roundDown keeps four digits, so that the radius printed is one that works.
func roundDown(v float64) float64 {
	if v == 0 {
		return 0
	}
	unit := math.Pow(10, math.Floor(math.Log10(v))-3)
	return math.Floor(v/unit) * unit
}
