package sim

import (
	"fmt"
	"math"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"drinc/design"
	"drinc/design/baseline"
	"drinc/params"
)

func stepsIn(config *params.Config, span time.Duration) int {
	return int(math.Round(span.Seconds() / config.Problem.Plant.Period))
}

// wrongRobots are those that a design must survive.
var wrongRobots = []values{
	{"simulator.mass_factor": 0.8},
	{"simulator.mass_factor": 1.2},
	{"simulator.mass_factor": 0.8, "simulator.delay": 0.01},
	{"simulator.mass_factor": 1.2, "simulator.delay": 0.01},
}

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

// recorded returns the problem with two minutes' log of the start-up LQG: of the sensors
// and commands alone, and then also of the true state.
func recorded(t testing.TB, config *params.Config) (sensed, known design.Problem) {
	t.Helper()
	var xs, ys, us []float64
	recordedSteps := stepsIn(config, 2*time.Minute)
	Run(New(config), must(StartUp(config.Problem))(t), recordedSteps, func(x, y, u []float64) {
		xs, ys, us = append(xs, x...), append(ys, y...), append(us, u...)
	})
	rows := func(data []float64) *mat.Dense { return mat.NewDense(recordedSteps, len(data)/recordedSteps, data) }
	sensed = config.Problem
	sensed.ExactModel = true
	known = sensed
	sensed.Record.Runs = []design.Run{{U: rows(us), Y: rows(ys)}}
	known.Record.Runs = []design.Run{{U: rows(us), Y: rows(ys), X: rows(xs)}}
	return sensed, known
}

func solved(t testing.TB, p design.Problem) Policy {
	t.Helper()
	result := must(design.Solve(t.Context(), p, design.Settings{}))(t)
	if result.Controller == nil {
		t.Fatal(result.Message)
	}
	return must(Designed(result.Controller, p.Weights))(t)
}

// drive scores a policy in wind that no record has seen.
func drive(t testing.TB, config *params.Config, policy Policy, steps int, change values) *Scorer {
	t.Helper()
	config = must(config.With(values{"simulator.seed": int64(1000 + config.Simulator.Seed)}))(t)
	config = must(config.With(change))(t)
	scorer := NewScorer(config.Problem.Weights, config.Problem.Limits)
	policy.Reset()
	Run(New(config), policy, steps, func(x, _, u []float64) { scorer.Add(x, u) })
	return scorer
}

func expectHalfOfLQG(t *testing.T, config *params.Config, sensed design.Problem, policy Policy, steps int) float64 {
	t.Helper()
	got, lqg := drive(t, config, policy, steps, nil), drive(t, config, must(baseline.FitLQG(sensed))(t), steps, nil)
	if !(got.Cost() < lqg.Cost()/2) || got.Violations() > sensed.Limits.Risk {
		t.Errorf("cost %.4f with %.3f violations, against LQG's %.4f", got.Cost(), got.Violations(), lqg.Cost())
	}
	return got.Cost()
}

func TestCartPoleDesignFromItsEncodersHalvesTheCostOfLQGAndSurvivesAWrongModel(t *testing.T) {
	t.Parallel()
	config := example(t, "cartpole")
	steps := stepsIn(config, 5*time.Minute)
	sensed, _ := recorded(t, config)
	policy := solved(t, sensed)
	nominal := expectHalfOfLQG(t, config, sensed, policy, steps)
	for _, wrong := range wrongRobots {
		if got := drive(t, config, policy, steps, wrong); !(got.Cost() < 2*nominal) || got.Violations() > sensed.Limits.Risk {
			t.Errorf("%v: cost %.4f with %.3f violations, against %.4f as modelled", wrong, got.Cost(), got.Violations(), nominal)
		}
	}
}

func TestQuadrotorDesignFromItsPoseHalvesTheCostOfLQG(t *testing.T) {
	t.Parallel()
	config := example(t, "quadrotor")
	sensed, _ := recorded(t, config)
	expectHalfOfLQG(t, config, sensed, solved(t, sensed), 2400)
}

// BenchmarkRobots measures the manual's table of the example robots: the mean
// cost over several records, each tested for 20 minutes, and the most violations.
func BenchmarkRobots(b *testing.B) {
	for _, robot := range []struct {
		name    string
		records int64
	}{{"cartpole", 10}, {"quadrotor", 3}} {
		b.Run(robot.name, func(b *testing.B) {
			var labels []string
			costs, violations, worstRatio := map[string]float64{}, map[string]float64{}, 0.0
			for seed := range robot.records {
				config := example(b, robot.name, values{"simulator.seed": seed + 1})
				sensed, known := recorded(b, config)
				row := func(label string, policy Policy, change values) float64 {
					if seed == 0 {
						labels = append(labels, label)
					}
					s := drive(b, config, policy, stepsIn(config, 20*time.Minute), change)
					costs[label] += s.Cost() / float64(robot.records)
					violations[label] = math.Max(violations[label], s.Violations())
					return s.Cost()
				}
				row("start-up LQG", must(StartUp(sensed))(b), nil)
				row("LQG with mean", must(baseline.FitLQGWithMean(sensed))(b), nil)
				row("observer, true states", must(baseline.FitLQGWithObserver(b.Context(), known))(b), nil)
				rival, policy := must(baseline.FitLQGWithObserver(b.Context(), sensed))(b), solved(b, sensed)
				observer := row("observer", rival, nil)
				worstRatio = max(worstRatio, row("DRInC", policy, nil)/observer)
				for _, wrong := range wrongRobots[2:] { // those with both errors
					row(fmt.Sprint("observer, ", wrong), rival, wrong)
					row(fmt.Sprint("DRInC, ", wrong), policy, wrong)
				}
			}
			for _, label := range labels {
				b.Logf("%-60s cost %.4f, violations %.4f", label, costs[label], violations[label])
			}
			b.ReportMetric(costs["DRInC"]/costs["observer"], "cost/observer")
			b.ReportMetric(worstRatio, "worst-cost/observer")
		})
	}
}
