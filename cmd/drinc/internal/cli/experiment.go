package cli

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"drinc/sim/experiment"
	"drinc/sim/figure"
)

type experimentOptions struct {
	experiment.Settings
	report     string
	full, json bool
}

func experimentCommand() *cobra.Command {
	o := experimentOptions{Settings: experiment.Defaults()}
	cmd := &cobra.Command{
		Use:   "experiment",
		Short: "Repeat the paper's two experiments",
		Long: `Repeat both experiments of the DRInC paper, with bimodal and with beta noise: random
distributions at squared distances from 0.02 to 0.12, and shifts of the noise's shape.

Beside the paper's controllers run DRInC with an offset and LQG that knows the mean.
Each certificate is tested against the worst distributions in its ball, and the
command fails if one does not hold. The results depend on the seed and the counts alone.`,
		Example: `  drinc experiment --report figures
  drinc experiment --full --json`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return o.run(cmd) },
	}
	addJSON(cmd, &o.json)
	addReport(cmd, &o.report)
	cmd.Flags().Uint64Var(&o.Seed, "seed", o.Seed, "the `NUMBER` that all noise follows from")
	cmd.Flags().IntVar(&o.Draws, "draws", o.Draws, "the `NUMBER` of training records")
	cmd.Flags().IntVar(&o.Distributions, "distributions", o.Distributions, "the `NUMBER` of random distributions at each distance, for each draw")
	cmd.Flags().IntVar(&o.Runs, "runs", o.Runs, "the `NUMBER` of runs of 50 steps on each, a multiple of 100")
	cmd.Flags().BoolVar(&o.full, "full", false, "the paper's counts, which take hours: --draws 1 --distributions 1000 --runs 10000")
	cmd.MarkFlagsMutuallyExclusive("full", "distributions")
	cmd.MarkFlagsMutuallyExclusive("full", "runs")
	return cmd
}

func (o *experimentOptions) run(cmd *cobra.Command) error {
	if o.full {
		o.Distributions, o.Runs = 1000, 10_000
		if !cmd.Flags().Changed("draws") {
			o.Draws = 1
		}
	}
	if err := o.Check(); err != nil {
		return badInput(fmt.Errorf("--%w", err))
	}
	if err := makeReportFolder(o.report); err != nil {
		return err
	}
	const interval = 10 * time.Second
	due := time.Now().Add(interval)
	o.Progress = func(share float64) {
		if time.Now().After(due) {
			due = time.Now().Add(interval)
			cmd.PrintErrf("%.1f%% done\n", 100*share)
		}
	}
	result, err := experiment.Run(cmd.Context(), o.Settings)
	if err != nil {
		return err
	}
	if o.json {
		err = printJSON(cmd, result)
	} else {
		describeExperiment(cmd, result)
	}
	if o.report != "" {
		err = errors.Join(err, figure.Experiment(o.report, result))
	}
	for _, study := range result.Studies {
		if slices.ContainsFunc(study.Checks, func(c experiment.Check) bool { return !c.Holds() }) {
			err = errors.Join(err, fmt.Errorf("a certificate for %s noise did not hold; please report it", study.Noise))
		}
	}
	return err
}

func describeExperiment(cmd *cobra.Command, r *experiment.Result) {
	say(cmd, "Cost and violations per step: the mean over %s, ± its 95%% interval if there are several.", plural(r.Settings.Draws, "training draw"))
	for _, name := range r.Contenders {
		if shortfalls := r.Shortfalls[name]; len(shortfalls) > 0 {
			say(cmd, "%s cannot keep the paper's limits on %d of %d records, and has them grown by its shortfall there: up to %.3g.",
				name, len(shortfalls), 2*len(r.Studies)*r.Settings.Draws, slices.Max(shortfalls))
		}
	}
	for _, study := range r.Studies {
		say(cmd, "\nRandom distributions around a record of %s noise with %s = %g", study.Noise, study.ShapeName, study.Random[0].Shape)
		describeLevels(cmd, r.Contenders, study.Random, func(l experiment.Level) string { return fmt.Sprintf("distance %g", l.Distance) })
		say(cmd, "\nShifts of %s in %s noise, trained at %g", study.ShapeName, study.Noise, study.Shifts[0].Shape)
		describeLevels(cmd, r.Contenders, study.Shifts, func(l experiment.Level) string {
			return fmt.Sprintf("%g (distance %.2g)", l.Shape, l.Distance)
		})

		say(cmd, "\nCertificates for %s noise, against distributions inside the ball", study.Noise)
		say(cmd, "  %-13s %4s %6s %11s %11s %13s %11s %13s",
			"", "draw", "tight", "cost bound", "worst case", "largest cost", "CVaR bound", "largest CVaR")
		for _, c := range study.Checks {
			say(cmd, "  %-13s %4d %6t %11.5f %11.5f %13.5f %11.5f %13.5f",
				c.Controller, c.Draw, c.Tight, c.CostBound, c.WorstCaseCost, c.LargestCost, c.CVaRBound, c.LargestCVaR)
		}
	}
}

// describeLevels prints the first, the middle and the last level; --json has all.
func describeLevels(cmd *cobra.Command, names []string, levels []experiment.Level, title func(experiment.Level) string) {
	shown := []experiment.Level{levels[0], levels[len(levels)/2], levels[len(levels)-1]}
	row := func(label string, cell func(experiment.Level) string) {
		say(cmd, "  %-13s %-31s %-31s %s", label, cell(shown[0]), cell(shown[1]), cell(shown[2]))
	}
	row("", title)
	for _, name := range names {
		row(name, func(l experiment.Level) string {
			o := l.Outcomes[name]
			return fmt.Sprintf("%-13s %s", withInterval(o.Cost, 2), withInterval(o.Violations, 4))
		})
	}
}

func withInterval(e experiment.Estimate, decimals int) string {
	if e.Interval == 0 {
		return fmt.Sprintf("%.*f", decimals, e.Mean)
	}
	return fmt.Sprintf("%.*f ±%.*f", decimals, e.Mean, decimals, e.Interval)
}
