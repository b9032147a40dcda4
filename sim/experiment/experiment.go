// Package experiment repeats the two numerical experiments of the DRInC paper on
// its double integrator, with bimodal and with beta noise, over several draws of
// the training record. It also tests each certificate against the worst
// distributions in its ball.
package experiment

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"sync"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"drinc/sim/compare"
)

// WithOffset names DRInC with an offset, which runs beside compare's contenders.
const WithOffset = "drinc_offset"

// Settings says how much to simulate. The results depend on nothing else.
type Settings struct {
	Seed uint64 `json:"seed"`
	// Draws is the number of training records.
	Draws int `json:"draws"`
	// Distributions is the number of random ones at each distance, for each draw.
	Distributions int `json:"distributions"`
	// Runs of 50 steps test each random distribution, and five times as many each
	// shift, up to 10,000. It is a multiple of 100, the training windows.
	Runs int `json:"runs"`
	// Progress, if set, is told the share of test distributions done, one call at a time.
	Progress func(share float64) `json:"-"`
}

// Defaults takes seconds.
func Defaults() Settings { return Settings{Seed: 1, Draws: 5, Distributions: 10, Runs: 100} }

// Check reports a count that is out of range.
func (s Settings) Check() error {
	switch {
	case s.Draws < 1 || s.Draws > 100:
		return fmt.Errorf("draws must be from 1 to 100, got %d", s.Draws)
	case s.Distributions < 1 || s.Distributions > 10_000:
		return fmt.Errorf("distributions must be from 1 to 10000, got %d", s.Distributions)
	case s.Runs < windows || s.Runs > 100_000 || s.Runs%windows != 0:
		return fmt.Errorf("runs must be a multiple of %d up to 100000, got %d", windows, s.Runs)
	}
	return nil
}

// Result holds both experiments for each kind of noise.
type Result struct {
	Settings Settings `json:"settings"`
	// Contenders lists the keys of every Level's Outcomes.
	Contenders []string `json:"contenders"`
	// Shortfalls has an entry for each design that could not keep the paper's
	// limits, by contender: what they were grown by to design it.
	Shortfalls map[string][]float64 `json:"shortfalls"`
	Studies    []Study              `json:"studies"`
}

// Study holds both experiments for one kind of noise.
type Study struct {
	// Noise is "bimodal" or "beta", and ShapeName says what a Level's Shape is.
	Noise     string `json:"noise"`
	ShapeName string `json:"shape_name"`
	// Random is the first experiment: random distributions around the record.
	Random []Level `json:"random"`
	// Shifts is the second: the same family with another shape.
	Shifts []Level `json:"shifts"`
	// Checks tests the certificates of the first experiment's designs.
	Checks []Check `json:"checks"`
}

// Level is one test condition.
type Level struct {
	// Shape is that of the noise which the test starts from.
	Shape float64 `json:"shape"`
	// Distance is the squared Wasserstein distance between windows: from the
	// record for a random distribution, from the training noise for a shift.
	Distance float64             `json:"distance"`
	Outcomes map[string]*Outcome `json:"outcomes"`
}

// Outcome is how one contender did at one level.
type Outcome struct {
	Cost       Estimate `json:"cost"`
	Violations Estimate `json:"violations"`
	// Scores has one entry for each test distribution, draw after draw.
	Scores []compare.Score `json:"-"`
}

// Estimate is a mean over the training draws.
type Estimate struct {
	Mean float64 `json:"mean"`
	// Interval is half the width of its 95% interval, or 0 with a single draw.
	Interval float64 `json:"interval"`
}

// Run does both experiments on all processors.
func Run(ctx context.Context, s Settings) (*Result, error) {
	if err := s.Check(); err != nil {
		return nil, err
	}
	trials := plan(s)
	if err := runAll(ctx, trials); err != nil {
		return nil, err
	}

	result := &Result{Settings: s, Shortfalls: map[string][]float64{}}
	for _, c := range trials[0].contenders {
		result.Contenders = append(result.Contenders, c.Name)
	}
	for _, t := range trials {
		for _, c := range t.contenders {
			if c.Shortfall > 0 {
				result.Shortfalls[c.Name] = append(result.Shortfalls[c.Name], c.Shortfall)
			}
		}
	}
	for i, f := range families {
		own := trials[2*i*s.Draws:]
		study := Study{Noise: f.name, ShapeName: f.shapeName, Random: pool(own[:s.Draws]), Shifts: pool(own[s.Draws : 2*s.Draws])}
		for _, t := range own[:s.Draws] {
			study.Checks = append(study.Checks, t.checks...)
		}
		result.Studies = append(result.Studies, study)
	}
	return result, nil
}

// plan lists the trials by family, then experiment, then draw. Each has a
// random stream of its own, so neither scheduling nor more draws change it.
func plan(s Settings) (trials []*trial) {
	count := counter(s)
	for i, f := range families {
		for j, test := range []func(*trial, context.Context) error{(*trial).testRandom, (*trial).testShifts} {
			for draw := range s.Draws {
				stream := uint64(draw)<<8 | uint64(2*i+j)
				trials = append(trials, &trial{
					settings: s, family: f, draw: draw + 1, test: test, count: count,
					rng: rand.New(rand.NewPCG(s.Seed, stream)),
				})
			}
		}
	}
	return trials
}

// counter returns what every trial calls after each test distribution.
func counter(s Settings) func() {
	var lock sync.Mutex
	done, total := 0, len(families)*s.Draws*(len(distances)*s.Distributions+shiftSteps+1)
	return func() {
		lock.Lock()
		defer lock.Unlock()
		if done++; s.Progress != nil {
			s.Progress(float64(done) / float64(total))
		}
	}
}

func runAll(ctx context.Context, trials []*trial) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	var group sync.WaitGroup
	places := make(chan struct{}, runtime.GOMAXPROCS(0))
	for _, t := range trials {
		places <- struct{}{}
		group.Add(1)
		go func() {
			defer group.Done()
			if err := t.test(t, ctx); err != nil && !errors.Is(err, context.Canceled) {
				stop(fmt.Errorf("%s noise, draw %d: %w", t.family.name, t.draw, err))
			}
			<-places
		}()
	}
	group.Wait()
	return context.Cause(ctx)
}

// pool joins the draws of one experiment.
func pool(draws []*trial) []Level {
	levels := make([]Level, len(draws[0].levels))
	for i, first := range draws[0].levels {
		levels[i] = Level{Shape: first.Shape, Distance: first.Distance, Outcomes: map[string]*Outcome{}}
		for name := range first.Outcomes {
			pooled := new(Outcome)
			costs, violations := make([]float64, len(draws)), make([]float64, len(draws))
			for d, t := range draws {
				scores := t.levels[i].Outcomes[name].Scores
				pooled.Scores = append(pooled.Scores, scores...)
				for _, score := range scores {
					costs[d] += score.Cost / float64(len(scores))
					violations[d] += score.Violations / float64(len(scores))
				}
			}
			pooled.Cost, pooled.Violations = estimate(costs), estimate(violations)
			levels[i].Outcomes[name] = pooled
		}
	}
	return levels
}

// estimate gives Student's interval: the draws are independent, while the tests
// that share a draw are not.
func estimate(draws []float64) Estimate {
	if len(draws) == 1 {
		return Estimate{Mean: draws[0]}
	}
	mean, deviation := stat.MeanStdDev(draws, nil)
	count := float64(len(draws))
	width := distuv.StudentsT{Sigma: 1, Nu: count - 1}.Quantile(0.975)
	return Estimate{mean, width * deviation / math.Sqrt(count)}
}
