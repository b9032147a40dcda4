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
	"drinc/design/internal/solver"
	"drinc/internal/lti"
	"drinc/internal/margin"
)

func (p *programme) marginAt(theta []float64) float64 {
	return margin.OfMap(p.system, p.loopAt(theta).phi)
}

func (j *job) refuseMargin(theta []float64) {
	best := j.marginAt(theta)
	j.result.Status, j.result.Infeasibility = Infeasible, &Infeasibility{BestMargin: &best}
	j.result.Message = fmt.Sprintf("no design has a disk margin of %g: the best at a horizon of %d is %v; "+
		"lower design.disk_margin or raise design.horizon", j.result.Chosen.DiskMargin, j.horizon, control.Margin(best))
}

// refuseLimits measures the shortfall at the design that comes nearest, and looks for a radius that would work.
func (j *job) refuseLimits(ctx context.Context, goal solver.Goal, nearest solver.Outcome) error {
	worst, err := j.risk(j.loopAt(nearest.Theta), j.ball(j.scaled, goal.Radius)).Worst(ctx)
	if err != nil {
		return err
	}
	// The shortfall stays positive where limits can be met exactly but with no room at all.
	found := &Infeasibility{Shortfall: max(worst.Value, nearest.Objective)}
	if nearest.Rough {
		j.warn("the shortfall is enough, but the optimiser did not converge on it: as little as half of it may do")
	}
	var names []string
	for row, share := range nearest.Shares {
		if share >= 0.005 {
			found.Binding = append(found.Binding, Binding{Row: row, Limit: lti.SpellLimit(j.Limits.Matrix.RawRowView(row), j.Limits.Bound[row], j.system.Own), Share: share})
		}
	}
	slices.SortStableFunc(found.Binding, func(a, b Binding) int { return cmp.Compare(b.Share, a.Share) })
	for _, binding := range found.Binding {
		names = append(names, binding.Limit)
	}
	message := fmt.Sprintf("no design meets the limits at radius %g: every bound would have to grow by %.6g; binding: %s",
		goal.Radius, found.Shortfall, strings.Join(names, ", "))

	j.solver.Report = func(_ string, gap float64) { j.report("seeking a radius that meets the limits", gap) }
	switch radius, works, err := j.solver.LargestRadius(ctx, goal, nearest); {
	case errors.Is(err, context.Canceled):
		return err
	case err != nil: // the verdict stands without this advice
		j.warn("the search for a radius that meets the limits did not finish: %v", err)
	case works:
		found.LargestRadius = &radius
		message += fmt.Sprintf("; the largest radius that meets them is %.4g", roundDown(radius))
	default:
		message += "; no radius meets them, not even 0"
	}
	if goal.Margin > 0 {
		message += fmt.Sprintf("; the disk margin of %.3g is kept throughout, and a lower design.disk_margin may help", goal.Margin)
	}
	j.result.Status, j.result.Infeasibility, j.result.Message = Infeasible, found, message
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
