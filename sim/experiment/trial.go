package experiment

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"drinc/control"
	"drinc/design"
	"drinc/sim"
	"drinc/sim/compare"
	"drinc/sim/internal/noise"
)

// A trial is one experiment on one draw of the training record.
type trial struct {
	settings Settings
	family   family
	draw     int
	rng      *rand.Rand
	test     func(*trial, context.Context) error
	count    func()

	training   compare.Runs
	problem    design.Problem
	contenders []compare.Contender
	// certified holds DRInC without and with the offset, the first two contenders.
	certified [2]*control.Controller

	levels []Level
	checks []Check
}

func (t *trial) train(ctx context.Context, shape float64) error {
	t.training = sample(t.family.at(shape), windows, windowSteps, t.rng)
	t.problem = paperProblem(t.training)
	field, err := compare.Prepare(ctx, t.problem, design.Settings{}, t.rng.Uint64())
	if err != nil {
		return err
	}
	for i, name := range []string{compare.DRInC, WithOffset} {
		controller, shortfall, err := t.certify(ctx, name == WithOffset)
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		policy, err := sim.Designed(controller, t.problem.Weights)
		if err != nil {
			return err
		}
		t.certified[i] = controller
		t.contenders = append(t.contenders, compare.Contender{Name: name, Policy: policy, Shortfall: shortfall})
	}
	for _, baseline := range field.Contenders[1:] {
		if baseline.Name == compare.LQGWithObserver {
			continue // the paper's runs of ten steps hold no drift to tune it on
		}
		if baseline.Policy == nil {
			return fmt.Errorf("%s: %s", baseline.Name, baseline.Note)
		}
		t.contenders = append(t.contenders, baseline)
	}
	return nil
}

// certify designs DRInC. On some records it cannot keep the paper's limits, and
// then gets what the robust design gets: limits grown by its shortfall. To draw
// another record instead would flatter it.
func (t *trial) certify(ctx context.Context, offset bool) (c *control.Controller, shortfall float64, err error) {
	const room = 1e-3
	p := paperProblem(t.training)
	p.Offset = offset
	result, err := design.Solve(ctx, p, design.Settings{})
	if err == nil && result.Status == design.Infeasible {
		shortfall = result.Infeasibility.Shortfall
		floats.AddConst(shortfall+room, p.Limits.Bound)
		result, err = design.Solve(ctx, p, design.Settings{})
	}
	if err == nil && result.Controller == nil {
		err = cmp.Or(ctx.Err(), errors.New(result.Message))
	}
	return result.Controller, shortfall, err
}

// testRandom is the paper's first experiment.
func (t *trial) testRandom(ctx context.Context) error {
	if err := t.train(ctx, t.family.far); err != nil {
		return err
	}
	audits, err := t.startAudits(ctx)
	if err != nil {
		return err
	}
	for _, distance := range distances {
		t.startLevel(t.family.far, distance)
		for range t.settings.Distributions {
			if err := ctx.Err(); err != nil {
				return err
			}
			atoms := scatter(t.training, t.settings.Runs, distance, t.rng)
			t.score(chain(atoms, t.rng))
			for _, a := range audits {
				if distance <= radius {
					a.try(atoms)
				}
			}
		}
	}
	for _, a := range audits {
		t.checks = append(t.checks, a.Check)
	}
	return nil
}

// testShifts is the paper's second experiment.
func (t *trial) testShifts(ctx context.Context) error {
	const mostRuns = 10_000
	f := t.family
	if err := t.train(ctx, f.near); err != nil {
		return err
	}
	for i := range shiftSteps + 1 {
		if err := ctx.Err(); err != nil {
			return err
		}
		shape := (f.near*float64(shiftSteps-i) + f.far*float64(i)) / shiftSteps
		t.startLevel(shape, f.distanceTo(shape))
		t.score(sample(f.at(shape), min(5*t.settings.Runs, mostRuns), runSteps, t.rng))
	}
	return nil
}

func (t *trial) startLevel(shape, distance float64) {
	level := Level{Shape: shape, Distance: distance, Outcomes: map[string]*Outcome{}}
	for _, c := range t.contenders {
		level.Outcomes[c.Name] = new(Outcome)
	}
	t.levels = append(t.levels, level)
}

// score runs every contender on the same noise.
func (t *trial) score(test compare.Runs) {
	for _, c := range t.contenders {
		outcome := t.levels[len(t.levels)-1].Outcomes[c.Name]
		outcome.Scores = append(outcome.Scores, test.Score(t.problem, c.Policy))
	}
	t.count()
}

func sample(d noise.Distribution, count, steps int, rng *rand.Rand) compare.Runs {
	runs := make(compare.Runs, count)
	for i := range runs {
		runs[i] = mat.NewDense(steps, channels, nil)
		d.Fill(entries(runs[i]), rng)
	}
	return runs
}

// scatter makes a random distribution at a squared distance from the training
// windows, as the paper does. It splits them into count atoms, moves each entry
// by up to 1 within the support, and goes back along the straight lines.
//
// Each atom ends far nearer to its own window than to any other, so this
// coupling is the optimal one and the distance is exact.
func scatter(training compare.Runs, count int, distance float64, rng *rand.Rand) compare.Runs {
	atoms := make(compare.Runs, count)
	var moved float64
	for i := range atoms {
		atoms[i] = mat.NewDense(windowSteps, channels, nil)
		move := entries(atoms[i])
		for j, from := range entries(training[i%len(training)]) {
			move[j] = clip(from+2*rng.Float64()-1) - from
		}
		moved += floats.Dot(move, move) / float64(count)
	}
	for i, atom := range atoms {
		atom.Scale(math.Sqrt(distance/moved), atom)
		atom.Add(atom, training[i%len(training)])
	}
	return atoms
}

// chain joins windows at random into as many runs, using each equally often.
func chain(atoms compare.Runs, rng *rand.Rand) compare.Runs {
	data := make([][]float64, len(atoms))
	for range runSteps / windowSteps {
		for run, atom := range rng.Perm(len(atoms)) {
			data[run] = append(data[run], entries(atoms[atom])...)
		}
	}
	runs := make(compare.Runs, len(atoms))
	for i := range runs {
		runs[i] = mat.NewDense(runSteps, channels, data[i])
	}
	return runs
}

// distanceTo estimates the squared distance from windows of the near shape to
// those of another. Entries are independent, so it is the sum of theirs, and on
// a line the best coupling is by rank.
func (f family) distanceTo(shape float64) float64 {
	const count = 20_000
	var ranked [2][]float64
	for i, s := range []float64{f.near, shape} {
		ranked[i] = make([]float64, count)
		f.at(s).Fill(ranked[i], rand.New(rand.NewPCG(0, 0)))
		slices.Sort(ranked[i])
	}
	return windowSteps * channels * math.Pow(floats.Distance(ranked[0], ranked[1], 2), 2) / count
}

func clip(value float64) float64 { return max(noise.Lower, min(value, noise.Upper)) }

// entries returns the numbers of a matrix that is not a view.
func entries(m *mat.Dense) []float64 { return m.RawMatrix().Data }
