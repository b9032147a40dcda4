package demo

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"drinc/params"
	"drinc/sim"
	"drinc/sim/figure"
)

// report prints each phase's true cost and violations beside its certificate, and returns the figure.
func (t *tape) report(out io.Writer, config *params.Config) (figure.Story, error) {
	problem := config.Problem
	story := figure.Story{
		Title: "A cart-pole that differs from its model, in gusts, on ROS 2", Period: problem.Plant.Period,
		Label: "cart position (m)", Limits: limitsOnFirstState(config),
	}
	table := tabwriter.NewWriter(out, 0, 0, 3, ' ', 0)
	fmt.Fprintln(table, "\ncontroller\tsteps\tcost\tcertified cost\tviolations\tcertified risk")
	for i, p := range t.phases {
		scorer := sim.NewScorer(problem.Weights, problem.Limits)
		drawn := figure.Phase{Name: strings.Replace(p.name(), ", ", ",\n", 1), Designed: p.designed(), CostBound: p.certificate.Objective}
		for _, step := range t.stepsOf(i) {
			drawn.Signal, drawn.Cost = append(drawn.Signal, step.X[0]), append(drawn.Cost, scorer.Add(step.X, step.U))
		}
		if len(drawn.Cost) == 0 {
			continue
		}
		story.Phases = append(story.Phases, drawn)

		bound, risk := "-", "-"
		if p.designed() {
			bound, risk = fmt.Sprintf("%.4f", p.certificate.Objective), fmt.Sprintf("%.1f%%", 100*problem.Limits.Risk)
		}
		if p.designed() && p.shifted && !p.adapted {
			bound += " (for the old wind)"
		}
		fmt.Fprintf(table, "%s\t%d\t%.4f\t%s\t%.1f%%\t%s\n", p.name(), len(drawn.Cost), scorer.Cost(), bound, 100*scorer.Violations(), risk)
	}
	fmt.Fprintf(table, "\n%d steps, %d swaps, %d missed commands.\n", len(t.steps), t.controller.Swaps, t.missed())
	return story, table.Flush()
}

func limitsOnFirstState(config *params.Config) (levels []float64) {
	limits := config.Problem.Limits
	for i, bound := range limits.Bound {
		if weight := limits.Matrix.At(i, 0); weight != 0 {
			levels = append(levels, bound/weight)
		}
	}
	return levels
}
