package cli

import (
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/floats"

	"drinc/params"
	"drinc/sim/compare"
	"drinc/sim/figure"
)

type compareOptions struct {
	inputs
	test        []string
	report      string
	seed        uint64
	json, quiet bool
}

// standing is how a contender did.
type standing struct {
	compare.Score
	// DiskMargin is null for the recorded controller, of which only the commands are known.
	DiskMargin *float64 `json:"disk_margin"`
	Shortfall  float64  `json:"shortfall,omitempty"`
	Note       string   `json:"note,omitempty"`
}

// A log does not show a setpoint, and one that seldom moves cannot be told from a load.
const fromOperatingPoint = "Its cost counts from the operating point, so any other setpoint that it followed counts against it."

var errTooLarge = errors.New("the record to score on holds numbers too large to compute with")

func compareCommand() *cobra.Command {
	var o compareOptions
	cmd := &cobra.Command{
		Use:   "compare PARAMS --samples FILE --test FILE",
		Short: "Set a design against the textbook controllers on your own records",
		Long: `Fit seven controllers to one record, and score them on the noise of another.

  drinc         the design, as "drinc design" makes it
  empirical     the same with radius 0
  robust        keeps the limits for every noise in the support; needs bounds and a horizon
  lqg           LQG for the record's second moments
  lqg_mean      LQG that knows the record's mean
  dr_lqg        distributionally robust LQG
  lqg_observer  LQG with a disturbance observer, tuned for the least cost on the record

Each run of the test is replayed on the linear model from rest. Commands are not
clamped: one past its min or max counts as a violation.

If the test is a log, "recorded" is the controller that ran while it was taken, such
as your PID. It is scored on what it did there.`,
		Example: `  drinc compare robot.yaml --samples monday.csv --test tuesday.csv
  drinc compare robot.yaml --samples monday.csv --test tuesday.csv --report figures`,
		RunE: func(cmd *cobra.Command, args []string) error { return o.run(cmd, args[0]) },
	}
	o.addParams(cmd)
	o.addSamples(cmd)
	addJSON(cmd, &o.json)
	addReport(cmd, &o.report)
	cmd.Flags().StringArrayVar(&o.test, "test", nil, "the record to score on: a CSV `FILE` or a ROS 2 bag (may be repeated)")
	cmd.Flags().Uint64Var(&o.seed, "seed", 1, "the `NUMBER` that picks the robust design's corners")
	cmd.Flags().BoolVarP(&o.quiet, "quiet", "q", false, "show no progress")
	require(cmd, "samples", "test")
	return cmd
}

func addReport(cmd *cobra.Command, folder *string) {
	cmd.Flags().StringVar(folder, "report", "", "write figures as PNG files into this `FOLDER`")
	_ = cmd.MarkFlagDirname("report") // fails only for a flag that does not exist
}

// makeReportFolder fails before any work is done, if it is going to.
func makeReportFolder(folder string) error {
	if folder == "" {
		return nil
	}
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return badInput(fmt.Errorf("cannot make the report's folder: %w", err))
	}
	return nil
}

func (o *compareOptions) run(cmd *cobra.Command, file string) error {
	problem, err := o.loadProblem(cmd, file)
	if err != nil {
		return err
	}
	log, err := o.loadRecord(cmd, o.test)
	if err != nil {
		return err
	}
	if err := makeReportFolder(o.report); err != nil {
		return err
	}
	settings, progress := o.config.Settings, newProgressLine(cmd.ErrOrStderr())
	if !o.quiet {
		settings.Progress = progress.update
	}
	field, err := compare.Prepare(cmd.Context(), problem, settings, o.seed)
	progress.clear()
	if err != nil {
		return badInput(err)
	}
	warn(cmd, field.Design.Warnings...)

	// The test's noise is that of the plant which the design is for.
	if problem.Record = log; field.Design.Controller != nil {
		if problem, err = problem.For(field.Design.Controller); err != nil {
			return badInput(err)
		}
	}
	test, err := o.noiseOf(cmd, problem, o.test[0])
	if err != nil {
		return err
	}
	recorded, caveats, err := compare.RecordedOf(problem)
	if err != nil {
		return badInput(err)
	}
	standings := rank(field, test)
	if recorded != nil {
		standings[compare.Recorded] = &standing{Score: recorded.Score(problem), Note: strings.Join(caveats, "; ")}
	}
	for _, s := range standings {
		if s != nil && !(s.Cost < math.Inf(1)) {
			return badInput(errTooLarge)
		}
	}
	if o.report != "" {
		err = o.writeFigures(cmd, figure.Comparison{Field: field, Test: test, Recorded: recorded}, standings)
		progress.clear()
	}
	if err = errors.Join(err, o.print(cmd, field, standings)); err != nil {
		return err
	}
	return outcome(field.Design)
}

// rank returns each contender's standing, which is nil if it has no policy.
func rank(field *compare.Field, test compare.Runs) map[string]*standing {
	standings := map[string]*standing{}
	for _, c := range field.Contenders {
		if standings[c.Name] = nil; c.Policy == nil {
			continue
		}
		margin := float64(compare.Sensitivity(field.Problem, c.Policy).Margin)
		standings[c.Name] = &standing{test.Score(field.Problem, c.Policy), &margin, c.Shortfall, c.Note}
	}
	return standings
}

func (o *compareOptions) print(cmd *cobra.Command, field *compare.Field, standings map[string]*standing) error {
	if o.json {
		for _, c := range field.Contenders {
			if c.Policy == nil {
				warn(cmd, c.Name+": "+c.Note)
			}
		}
		return printJSON(cmd, standings)
	}
	chosen := field.Design.Chosen
	horizon := "no horizon"
	if chosen.Horizon > 0 {
		horizon = fmt.Sprint("horizon ", chosen.Horizon)
	}
	say(cmd, "Per step of the test, with %s and radius %.4g:\n", horizon, chosen.Radius)
	say(cmd, "  %-12s %10s %11s %12s", "controller", "cost", "violations", "disk margin")
	listed := field.Contenders
	if s := standings[compare.Recorded]; s != nil {
		listed = append(slices.Clone(listed), compare.Contender{Name: compare.Recorded, Note: s.Note})
	}
	for _, c := range listed {
		switch s := standings[c.Name]; {
		case s == nil:
			say(cmd, "  %-12s %10s %11s %12s", c.Name, "-", "-", "-")
		case s.DiskMargin == nil:
			say(cmd, "  %-12s %10.4g %11.4f %12s", c.Name, s.Cost, s.Violations, "-")
		default:
			say(cmd, "  %-12s %10.4g %11.4f %12.2f", c.Name, s.Cost, s.Violations, *s.DiskMargin)
		}
	}
	if after, before := standings[compare.DRInC], standings[compare.Recorded]; after != nil && before != nil && before.Cost > 0 {
		say(cmd, "\nThe design would have cost %.3g times as much as the controller that ran during the test.\n%s", after.Cost/before.Cost, fromOperatingPoint)
	}
	if designed := field.Design.Controller; designed != nil && designed.Given != nil {
		say(cmd, "\nAll designs are for the model as fitted to the record, and are scored on it.")
	} else if designed != nil && designed.Certificate.ModelError != nil && !designed.Certificate.ModelError.Probed {
		say(cmd, "\nOnly drinc and empirical allow for an error in the model, which this replay does not have. Set design.model=given to compare without that.")
	}
	if designed := field.Design.Controller; designed != nil && o.estimated && designed.Certificate.EstimationCost > 0 {
		say(cmd, "\nThe costs leave out the error of the estimated state, which the design puts at %.4g a step.", designed.Certificate.EstimationCost)
	}
	for _, c := range listed {
		if c.Note != "" {
			say(cmd, "\n%s: %s", c.Name, c.Note)
		}
	}
	return nil
}

func (o *compareOptions) writeFigures(cmd *cobra.Command, c figure.Comparison, standings map[string]*standing) (err error) {
	c.Scores, c.Signals = map[string]compare.Score{}, signalNames(o.config, c.Field.Problem.Plant.A.RawMatrix().Rows)
	if o.config.TransferFunction {
		c.Outputs = namesOf(o.config.Measurements)
	}
	for name, s := range standings {
		if s != nil {
			c.Scores[name] = s.Score
		}
	}
	if c.TradeOff, err = c.Field.TradeOff(cmd.Context(), c.Test); err != nil {
		return err
	}
	if len(c.TradeOff) == 0 {
		warn(cmd, "no radius that was tried has a design, so there is no radius.png")
	}
	return c.Write(o.report)
}

// signalNames names each entry of [x; u]. A state that is measured as it is
// takes its measurement's name. There are more states than the file's if the model was fitted.
func signalNames(config *params.Config, states int) (names []string) {
	plant := config.Problem.Plant
	n, _, _ := plant.Dims()
	for i := range n {
		names = append(names, fmt.Sprintf("x%d", i+1))
	}
	for j, measurement := range config.Measurements {
		row := plant.C.RawRowView(j)
		if i := floats.MaxIdx(row); row[i] == 1 && floats.Norm(row, 1) == 1 && measurement.Name != fmt.Sprintf("y%d", j+1) {
			names[i] = measurement.Name
		}
	}
	for i, state := range config.States {
		names[i] = state.Name
	}
	for len(names) < states {
		names = append(names, fmt.Sprintf("x%d", len(names)+1))
	}
	return append(names, namesOf(config.Commands)...)
}

func namesOf(signals []params.Signal) (names []string) {
	for _, signal := range signals {
		names = append(names, signal.Name)
	}
	return names
}
