package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"drinc/control"
	"drinc/design"
	"drinc/internal/atomicfile"
	"drinc/record"
)

type designOptions struct {
	inputs
	output, worstCase string
	timeLimit         seconds
	json, quiet       bool
}

func designCommand() *cobra.Command {
	var o designOptions
	cmd := &cobra.Command{
		Use:   "design PARAMS --samples FILE -o CONTROLLER",
		Short: "Design a controller from a record",
		Long: `Design the controller with the least worst-case cost that keeps the limits.

The controller file is written only if the design has been verified. If no design
meets the limits, the answer says by how much, which limits bind, and what radius would do.`,
		Example: `  drinc design robot.yaml --samples log.csv -o controller.json
  drinc design robot.yaml --samples monday_bag --samples tuesday_bag -o controller.json
  drinc design robot.yaml --samples log.csv -o controller.json --set design.radius=0.2 --json`,
		RunE: func(cmd *cobra.Command, args []string) error { return o.run(cmd, args[0]) },
	}
	o.addParams(cmd)
	o.addSamples(cmd)
	addJSON(cmd, &o.json)
	cmd.Flags().StringVarP(&o.output, "output", "o", "", "the controller `FILE` to write")
	cmd.Flags().StringVar(&o.worstCase, "worst-case", "", "also write the worst-case distribution to this CSV `FILE`, one run per window")
	cmd.Flags().Var(&o.timeLimit, "time-limit", "give up after so many seconds, or a time like 2m (default design.time_limit)")
	cmd.Flags().BoolVarP(&o.quiet, "quiet", "q", false, "show no progress")
	require(cmd, "samples", "output")
	return cmd
}

func (o *designOptions) run(cmd *cobra.Command, file string) error {
	if err := o.checkOutputs(file); err != nil {
		return err
	}
	problem, err := o.loadProblem(cmd, file)
	if err != nil {
		return err
	}
	result, err := o.solve(cmd, problem)
	if err != nil {
		return badInput(err)
	}
	if o.config.TransferFunction {
		respell(&result, problem)
	}
	warn(cmd, result.Warnings...)
	o.note(cmd, unmeasuredLimits(result, problem)...)
	if result.Status == design.Optimal {
		if err := o.save(cmd, problem, result.Controller); err != nil {
			return err
		}
	}
	if o.json {
		err = printJSON(cmd, newDesignReport(result, o.notes))
	} else {
		describeResult(cmd, result, o.output)
	}
	return cmp.Or(err, outcome(result))
}

// respell writes the binding limits on the outputs, for a user who does not know the states.
func respell(result *design.Result, problem design.Problem) {
	if result.Infeasibility == nil {
		return
	}
	for i, binding := range result.Infeasibility.Binding {
		spelt := spellLimit(problem.Plant, problem.Limits, binding.Row)
		result.Infeasibility.Binding[i].Limit, result.Message = spelt, strings.ReplaceAll(result.Message, binding.Limit, spelt)
	}
}

// unmeasuredLimits names the binding limits that the loop can judge only by an estimate.
func unmeasuredLimits(result design.Result, problem design.Problem) (notes []string) {
	if result.Infeasibility == nil || !slices.ContainsFunc(problem.Record.Runs, func(run design.Run) bool { return run.Y != nil && run.X == nil }) {
		return nil
	}
	n, _, _ := problem.Plant.Dims()
	var hidden []string
	for _, binding := range result.Infeasibility.Binding {
		if !isMeasured(problem.Plant.C, problem.Limits.Matrix.RawRowView(binding.Row)[:n]) {
			hidden = append(hidden, binding.Limit)
		}
	}
	if hidden == nil {
		return nil
	}
	return []string{fmt.Sprintf("no sensor shows what is limited in %s, so the error of an estimate counts against the limit, and no controller can remove that. "+
		"Its size follows from noise.guess. Check the guess, add a sensor, or widen the limit", strings.Join(hidden, " and "))}
}

// isMeasured reports whether a row on the states is a combination of the outputs.
func isMeasured(output *mat.Dense, row []float64) bool {
	var svd mat.SVD
	if !svd.Factorize(output, mat.SVDThinV) {
		return true
	}
	var seen mat.Dense
	svd.VTo(&seen)
	rest := slices.Clone(row)
	for j := range svd.Rank(1e-12) {
		direction := mat.Col(nil, j, &seen)
		floats.AddScaled(rest, -floats.Dot(rest, direction), direction)
	}
	return floats.Norm(rest, 2) <= 1e-9*floats.Norm(row, 2)
}

// outcome is the error, with its exit code, of a result without a controller.
func outcome(result design.Result) error {
	switch result.Status {
	case design.Optimal:
		return nil
	case design.Infeasible:
		return exitError{errors.New(result.Message), exitLimits}
	}
	return errors.New(result.Message)
}

func (o *designOptions) checkOutputs(file string) error {
	read := append(slices.Clone(o.samples), file)
	if o.worstCase == "" {
		return checkOutput(o.output, read...)
	}
	if filepath.Clean(o.worstCase) == filepath.Clean(o.output) {
		return badInput(errors.New("--worst-case and --output name the same file"))
	}
	return errors.Join(checkOutput(o.output, read...), checkOutput(o.worstCase, read...))
}

func (o *designOptions) solve(cmd *cobra.Command, problem design.Problem) (design.Result, error) {
	settings := o.config.Settings
	if cmd.Flags().Changed("time-limit") {
		settings.TimeLimit = time.Duration(o.timeLimit)
	}
	if !o.quiet {
		progress := newProgressLine(cmd.ErrOrStderr())
		defer progress.clear()
		settings.Progress = progress.update
	}
	return design.Solve(cmd.Context(), problem, settings)
}

// save writes the controller last, so that no failure leaves one behind.
func (o *designOptions) save(cmd *cobra.Command, problem design.Problem, controller *control.Controller) error {
	controller.Origin = control.Origin{
		Created: time.Now().UTC().Truncate(time.Second), Program: "drinc " + version, Record: strings.Join(o.samples, ", "),
	}
	data, err := controller.Marshal()
	if err != nil {
		return err
	}
	if o.worstCase != "" {
		if err := o.saveWorstCase(cmd, o.worstCase, problem, controller); err != nil {
			return err
		}
	}
	if err := cmd.Context().Err(); err != nil {
		return err
	}
	return atomicfile.WriteBytes(o.output, data)
}

func (in *inputs) saveWorstCase(cmd *cobra.Command, file string, problem design.Problem, controller *control.Controller) error {
	worst, err := design.WorstCase(cmd.Context(), problem, controller)
	if err != nil {
		return fmt.Errorf("no worst case: %w", err)
	}
	if controller.Certificate.PhiCutShort {
		in.note(cmd, fmt.Sprintf("the runs of %s end before the loop's response has died out, so they do not reach the cost bound", file))
	}
	return atomicfile.Write(file, func(w io.Writer) error { return record.Write(w, worst, in.config) })
}

// seconds is a flag's time, with or without a unit.
type seconds time.Duration

func (s *seconds) Type() string { return "SECONDS" }

func (s *seconds) String() string { return fmt.Sprint(time.Duration(*s).Seconds()) }

func (s *seconds) Set(text string) error {
	if number, err := strconv.ParseFloat(text, 64); err == nil {
		text = strconv.FormatFloat(number, 'f', -1, 64) + "s"
	}
	duration, err := time.ParseDuration(text)
	if err != nil || duration < 0 {
		return errors.New("expected seconds, or a time like 500ms or 2m")
	}
	*s = seconds(duration)
	return nil
}
