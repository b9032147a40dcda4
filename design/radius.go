package design

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sort"
	"strconv"

	"gonum.org/v1/gonum/stat"

	"drinc/design/internal/bound"
	"drinc/design/internal/solver"
)

const (
	// The record is cut in quarters. The third and the fourth are each held out from a design on all before it.
	parts, firstHeldOut = 4, 2
	// Each quarter must be this many horizons long, and have this many windows, of which leastTail in the CVaR's tail.
	leastHorizons, leastWindows, leastTail = 6, 20, 2
	// Without a horizon the record must be leastSettlings settling times long, and leastSteps.
	leastSettlings, leastSteps = 12, 200
	// wholeErrors is how many standard errors of the record's mean cost the bound must lie above it.
	wholeErrors = 3
	// foldTolerance is ample for a design that is only compared with noisy data.
	foldTolerance = 1e-2
)

// windowsPerPart returns the fewest that each quarter of the record must have.
func (s *samples) windowsPerPart() int {
	if len(s.Limits.Bound) == 0 {
		return leastWindows
	}
	return max(leastWindows, int(min(math.Ceil(leastTail/s.Limits.Risk), 1e8)))
}

// checkLength asks for more data if the record is too short for a design without a horizon.
func (s *samples) checkLength(toChooseRadius bool) error {
	if least := max(leastSteps, leastSettlings*s.settling, parts*s.windowsPerPart()); toChooseRadius && s.steps < least {
		return s.tooShort(least-s.steps, fmt.Sprintf("the record's %d usable steps are too few to choose a radius, unless design.radius is given", s.steps))
	}
	if least := 2 * blocks; s.steps < least {
		return s.tooShort(least-s.steps, fmt.Sprintf("the record's %d usable steps are too few for a design", s.steps))
	}
	return nil
}

// checkValidation asks for more data if the record is too short to choose a radius from, at a horizon.
func (s *samples) checkValidation(horizon int) error {
	steps := 0
	for _, run := range s.runs {
		if run.Rows > horizon {
			steps += run.Rows
		}
	}
	lackingSteps, lackingWindows := parts*leastHorizons*(horizon+1)-steps, parts*(s.windowsPerPart()+horizon/2)-s.countWindows(horizon, 1)
	if lackingSteps <= 0 && lackingWindows <= 0 {
		return nil
	}
	return s.tooShort(max(lackingSteps, lackingWindows+horizon, horizon+1), fmt.Sprintf(
		"the record's %d usable steps are too few to choose a radius at a horizon of %d, unless design.radius is given", steps, horizon))
}

// A fold is the programme on the start of the record, and the range of later windows that are held out from it.
type fold struct {
	*subproblem
	first, last int
}

// autoRadius returns the smallest radius of a grid whose bounds hold on every fold.
func (a *attempt) autoRadius(ctx context.Context) (float64, error) {
	var folds []fold
	var startUp float64
	for part := firstHeldOut; part < parts; part++ {
		training, first, last := a.split(part)
		early, err := a.newSubproblem(training, "choosing the radius")
		if err != nil {
			return 0, err
		}
		folds = append(folds, fold{early, first, last})
		for i, costs := first, a.startUpCosts(); i < last; i++ {
			startUp += costs[a.stepOf(i)] / float64((last-first)*(parts-firstHeldOut))
		}
	}
	ladder := radiusLadder(a.level)
	// Rungs up to fails do not hold, and holds does. Each design tells which rung to try next.
	fails, holds := -1, len(ladder)
	for rung := firstRung; holds-fails > 1; rung = min(max(rung, fails+1), holds-1) {
		tried := rung
		var cost float64
		var err error
		if rung, cost, err = a.neededRung(ctx, folds, ladder, tried); err != nil {
			return 0, err
		}
		if rung <= tried {
			holds, a.heldOut.design, a.heldOut.startUp = tried, cost, startUp
			a.whole.last = folds[0].subproblem.last
		} else {
			fails = tried
		}
	}
	if holds == len(ladder) {
		return 0, inputError{errors.New("no radius makes the bounds from the start of the record hold on its later parts: " +
			"the noise changes too much, so design from a steady part of it or give design.radius")}
	}
	return ladder[holds], nil
}

var ladderSteps = [...]string{"1", "1.5", "2", "3", "5", "7"}

const (
	// ladderDecades is how far the ladder reaches to either side of the noise's mean square.
	ladderDecades = 4
	// firstRung is a tenth of that mean square.
	firstRung = (ladderDecades - 1) * len(ladderSteps)
)

// radiusLadder returns round radii around the noise's mean square.
func radiusLadder(meanSquare float64) []float64 {
	var ladder []float64
	middle := int(math.Round(math.Log10(meanSquare)))
	for exponent := middle - ladderDecades; exponent < middle+ladderDecades; exponent++ {
		for _, step := range ladderSteps {
			radius, _ := strconv.ParseFloat(fmt.Sprintf("%se%d", step, exponent), 64)
			ladder = append(ladder, radius)
		}
	}
	return ladder
}

// neededRung designs on each fold at one rung. It returns the lowest rung at which
// those designs' bounds cover the held-out windows, as soon as that is known to be higher, and their mean cost there.
// Where the limits cannot be met, the design without them is judged: its bounds are as valid.
func (a *attempt) neededRung(ctx context.Context, folds []fold, ladder []float64, rung int) (needed int, cost float64, err error) {
	for i := 0; i < len(folds) && needed <= rung; i++ {
		outcome, err := folds[i].solve(ctx, a.goal(ladder[rung], foldTolerance))
		if err != nil {
			return 0, 0, err
		}
		if outcome.Obstacle != solver.None {
			outcome.Theta = outcome.Relaxed
		}
		tests, heldOut := folds[i].coverage(ctx, outcome.Theta)
		for _, covers := range tests {
			if needed < len(ladder) && !covers(ladder[needed]) {
				needed += sort.Search(len(ladder)-needed, func(above int) bool { return covers(ladder[needed+above]) })
			}
		}
		if cost += heldOut / float64(len(folds)); needed > rung {
			folds[0], folds[i] = folds[i], folds[0] // it is the likeliest to fail again
		}
	}
	return needed, cost, ctx.Err()
}

// coverage returns, for each bound of a design, a test of whether at some radius it covers
// the held-out windows: the cost with one standard error to spare. It also returns their mean cost.
func (f fold) coverage(ctx context.Context, theta []float64) (tests []func(radius float64) bool, heldOut float64) {
	columns, offset := f.reduced.Cost.At(theta)
	costs := squaredRows(f.every.outputs(0, f.every.count, columns, offset))
	later := costs[f.first:f.last]
	cost := bound.NewCost(bound.Ball{Window: f.costWindows.Row, Support: f.reduced.Support}, columns, bound.Outputs(f.costWindows, columns, offset)).Condensed()
	laterCost := stat.Mean(later, nil) + standardError(later)
	// Parts of one record can agree by chance, and so the bound must also leave room for the error of the whole.
	if f.Horizon == 0 {
		room := wholeErrors * max(standardError(costs), f.fittedLQG().costError) / max(stat.Mean(costs, nil), 1e-300)
		laterCost = max(laterCost, stat.Mean(cost.Recorded(), nil)*(1+room/2)*(1+room/2))
	}
	tests = append(tests, func(radius float64) bool {
		cost.Radius = radius
		worst, err := cost.Worst(ctx)
		return err == nil && laterCost <= worst.Value
	})
	if len(f.Limits.Bound) > 0 {
		columns, offset := f.reduced.Limits.At(theta)
		laterRisk, _ := bound.Tail(f.every.outputs(f.first, f.last, columns, offset), f.Limits.Risk)
		risk := f.riskAt(theta, 0)
		tests = append(tests, func(radius float64) bool {
			risk.Radius = radius
			worst, err := risk.Within(ctx, 1e-4)
			return err == nil && laterRisk <= worst.Value+1e-12*math.Abs(worst.Value)
		})
	}
	return tests, stat.Mean(later, nil)
}

// standardError returns that of the values' mean. Neighbouring windows
// overlap, so it comes from the means of a few long batches.
func standardError(values []float64) float64 {
	means := make([]float64, min(10, len(values)))
	if len(means) < 2 {
		return 0
	}
	for b := range means {
		means[b] = stat.Mean(values[b*len(values)/len(means):(b+1)*len(values)/len(means)], nil)
	}
	return stat.StdErr(stat.StdDev(means, nil), float64(len(means)))
}
