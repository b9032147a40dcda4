package controller

import (
	"testing"

	"drinc/control"
	"drinc/msgs"
	"drinc/node/internal/fixture"
)

// BenchmarkTrialVerdicts runs one trial for each seed, on robots that differ from their model. It reports the
// share that failed, beside the true ratio of the two controllers' costs. Run it with -benchtime 100x.
func BenchmarkTrialVerdicts(b *testing.B) {
	for _, robot := range []struct {
		name    string
		changes values
		build   fixture.Build
	}{
		{"arm", asBuilt, built},
		{"cartpole", asBuilt, built},
		{"quadrotor", values{"simulator.motor_gain": 0.85, "simulator.lag": 0.01}, fixture.Build{Gain: 0.85, Lag: 0.01}},
	} {
		b.Run(robot.name, func(b *testing.B) {
			start := func(seed int, on *control.Controller) *field {
				f := newField(b, robot.name, with(robot.changes, values{"simulator.seed": seed, "design.disk_margin": 0.0}))
				if on != nil {
					d := f.accept(on)
					d.Proven = true
					f.StartOn(d, nil, "")
				}
				return f
			}
			solved := func(seed int, effort float64) *control.Controller {
				f := start(seed, nil)
				f.play(120)
				n, m, _ := f.config.Problem.Plant.Dims()
				for j := n; j < n+m; j++ {
					f.config.Problem.Weights.SetSym(j, j, effort*f.config.Problem.Weights.At(j, j))
				}
				return f.designFor(robot.build)
			}
			cost := func(c *control.Controller) float64 { return start(1000, c).play(400) }
			good, again, timid := solved(1001, 1), solved(1002, 1), solved(1001, 10)
			for _, c := range []struct {
				name          string
				before, after *control.Controller
				baseline      float64
			}{{"better", nil, good, 45}, {"resumed", nil, good, 0}, {"alike", good, again, 45}, {"worse", good, timid, 45}} {
				b.Run(c.name, func(b *testing.B) {
					seed, failed, seconds := 0, 0.0, 0.0
					for b.Loop() {
						seed++
						f := start(seed, c.before)
						f.play(c.baseline)
						if seconds += f.try(f.accept(c.after)); f.Status().Trial == msgs.TrialFailed {
							failed++
							if c.name != "worse" {
								b.Log(seed, f.reason)
							}
						}
					}
					b.ReportMetric(cost(c.after)/cost(c.before), "cost-ratio")
					b.ReportMetric(100*failed/float64(seed), "%-failed")
					b.ReportMetric(seconds/float64(seed), "s/trial")
				})
			}
		})
	}
}
