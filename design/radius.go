package design

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"
	"strconv"

	"gonum.org/v1/gonum/stat"

	"drinc/design/internal/bound"
	"drinc/design/internal/solver"
	"drinc/internal/dense"
)

const (
	// The record is cut in quarters. The third and the fourth are each held out from a design on all before it.
	parts, firstHeldOut = 4, 2
	// Each quarter must be this many horizons long, and have this many windows, of which leastTail in the CVaR's tail.
	leastHorizons, leastWindows, leastTail = 6, 20, 2
	mostHeldOut                            = 2000
	// foldTolerance is ample for a design that is only compared with noisy data.
	foldTolerance = 1e-2
)

// checkValidation asks for more data if the record is too short to choose a radius from.
func (s *samples) checkValidation(horizon int) error {
	perPart := leastWindows
	if len(s.Limits.Bound) > 0 {
		perPart = max(perPart, int(min(math.Ceil(leastTail/s.Limits.Risk), 1e8)))
	}
	steps := 0
	for _, run := range s.runs {
		if run.Rows > horizon {
			steps += run.Rows
		}
	}
	lackingSteps, lackingWindows := parts*leastHorizons*(horizon+1)-steps, parts*(perPart+horizon/2)-s.countWindows(horizon, 1)
	if lackingSteps <= 0 && lackingWindows <= 0 {
		return nil
	}
	return s.tooShort(max(lackingSteps, lackingWindows+horizon, horizon+1), fmt.Sprintf(
		"the record's %d usable steps are too few to choose a radius at a horizon of %d, unless design.radius is given", steps, horizon))
}

// fold is a design problem on the start of the record, with later windows that share no step with it.
type fold struct {
	solver  *solver.Solver
	heldOut dense.Matrix
}

// split returns how many of the frame's windows come before the given part, and that part's windows.
func (f *frame) split(part int) (training int, heldOut []window) {
	all := f.windows(f.horizon, 1)
	heldOut = all[part*len(all)/parts : (part+1)*len(all)/parts]
	training, _ = slices.BinarySearchFunc(f.starts, heldOut[0], func(a, b window) int {
		return cmp.Or(a.run-b.run, a.row-b.row)
	})
	last := f.starts[training-1]
	heldOut = slices.DeleteFunc(heldOut, func(w window) bool { return w.run == last.run && w.row <= last.row+f.horizon })
	var thinned []window
	for i := 0; i < len(heldOut); i += 1 + len(heldOut)/mostHeldOut {
		thinned = append(thinned, heldOut[i])
	}
	return training, thinned
}

// autoRadius returns the smallest radius of a ladder whose bounds hold on every fold.
func (j *job) autoRadius(ctx context.Context) (float64, error) {
	var folds []fold
	for part := firstHeldOut; part < parts; part++ {
		training, heldOut := j.split(part)
		early := j.reduced
		early.Windows = early.Windows.Slice(0, training)
		folds = append(folds, fold{solver.New(&early), j.cut(heldOut)})
		folds[len(folds)-1].solver.Report = func(_ string, gap float64) { j.report("choosing the radius", gap) }
	}
	ladder := radiusLadder(cmp.Or(j.meanSquare(), 1))
	// Rungs up to fails do not hold, and holds does. Each design tells which rung to try next.
	fails, holds := -1, len(ladder)
	for rung := firstRung; holds-fails > 1; rung = min(max(rung, fails+1), holds-1) {
		tried := rung
		var err error
		if rung, err = j.neededRung(ctx, folds, ladder, tried); err != nil {
			return 0, err
		}
		if rung <= tried {
			holds = tried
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
// those designs' bounds cover the held-out windows, as soon as that is known to be higher.
// Where the limits cannot be met, the design without them is judged: its bounds are as valid.
func (j *job) neededRung(ctx context.Context, folds []fold, ladder []float64, rung int) (needed int, err error) {
	for i := 0; i < len(folds) && needed <= rung; i++ {
		outcome, err := folds[i].solver.Solve(ctx, j.goal(ladder[rung], foldTolerance))
		if err != nil {
			return 0, err
		}
		if outcome.Obstacle != solver.None {
			outcome.Theta = outcome.Relaxed
		}
		covers := j.coverage(ctx, folds[i], j.loopAt(outcome.Theta))
		needed += sort.Search(len(ladder)-needed, func(above int) bool { return covers(ladder[needed+above]) })
		if needed > rung {
			folds[0], folds[i] = folds[i], folds[0] // it is the likeliest to fail again
		}
	}
	return needed, ctx.Err()
}

// coverage returns a test of whether both bounds of a closed loop, at some radius
// around a fold's windows, cover its held-out ones: the cost with one standard error to spare.
func (j *job) coverage(ctx context.Context, f fold, loop closedLoop) func(radius float64) bool {
	seen, unseen := j.ball(f.solver.Windows, 0), j.ball(f.heldOut, 0)
	cost, laterCost := j.cost(loop, seen), upperMean(j.cost(loop, unseen).Recorded())
	var risk *bound.Risk
	var laterRisk float64
	if j.limitRows != nil {
		risk = j.risk(loop, seen)
		laterRisk, _ = bound.Tail(j.risk(loop, unseen).Nominal, j.Limits.Risk)
	}
	return func(radius float64) bool {
		if risk != nil {
			risk.Radius = radius
			if worst, err := risk.Worst(ctx); err != nil || laterRisk > worst.Value+1e-12*math.Abs(worst.Value) {
				return false
			}
		}
		cost.Radius = radius
		worst, err := cost.Worst(ctx)
		return err == nil && laterCost <= worst.Value
	}
}

// upperMean returns the mean plus its standard error. Neighbouring windows
// overlap, so the error comes from the means of a few long batches.
func upperMean(values []float64) float64 {
	means := make([]float64, min(10, len(values)))
	if len(means) < 2 {
		return stat.Mean(values, nil)
	}
	for b := range means {
		means[b] = stat.Mean(values[b*len(values)/len(means):(b+1)*len(values)/len(means)], nil)
	}
	return stat.Mean(values, nil) + stat.StdErr(stat.StdDev(means, nil), float64(len(means)))
}
