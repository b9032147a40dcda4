package cli

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"drinc/design"
	"drinc/params"
	"drinc/sim"
)

// A loggedLoop is a policy whose commands keep to their ranges and rates, with
// the log and the score of its runs.
type loggedLoop struct {
	sim.Policy
	config     *params.Config
	withStates bool
	last       []float64
	governed   *governedPolicy // or nil

	log            design.Record
	scorer         *sim.Scorer
	steps, clamped int
}

func newLoggedLoop(config *params.Config, policy sim.Policy, withStates bool) *loggedLoop {
	return &loggedLoop{
		Policy: policy, config: config, withStates: withStates, last: make([]float64, len(config.Commands)),
		scorer: sim.NewScorer(config.Problem.Weights, config.Problem.Limits),
	}
}

func (l *loggedLoop) Command(y []float64) []float64 {
	wanted := l.Policy.Command(y)
	for i, s := range l.config.Commands {
		u := wanted[i]
		if most := s.MaxRate * l.config.Problem.Plant.Period; most > 0 {
			u = max(l.last[i]-most, min(u, l.last[i]+most))
		}
		l.last[i] = max(s.Min-s.OperatingPoint, min(u, s.Max-s.OperatingPoint))
	}
	if !slices.Equal(wanted, l.last) {
		l.clamped++
	}
	return l.last
}

func (l *loggedLoop) run(ctx context.Context, plant sim.Plant, steps int) error {
	model := l.config.Problem.Plant
	n, m, p := model.Dims()
	log := design.Run{U: mat.NewDense(steps, m, nil), Y: mat.NewDense(steps, p, nil), X: mat.NewDense(steps, n, nil)}
	l.Reset()
	clear(l.last)
	for t := range steps {
		sim.Run(plant, l, 1, func(x, y, u []float64) {
			log.X.SetRow(t, x)
			log.Y.SetRow(t, y)
			log.U.SetRow(t, u)
			if l.scorer.Add(x, u); l.governed != nil {
				l.governed.score(x, y, u, 10*(t+1) > 9*steps)
			}
		})
		log.Times = append(log.Times, float64(l.steps)*model.Period)
		l.steps++
		if cost := l.scorer.Cost(); math.IsNaN(cost) || math.IsInf(cost, 0) {
			return fmt.Errorf("the loop diverged within %s: the noise may be too large for the commands' range", plural(t+1, "step"))
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	if !l.withStates {
		log.X = nil
	}
	l.log.Runs = append(l.log.Runs, log)
	return nil
}
