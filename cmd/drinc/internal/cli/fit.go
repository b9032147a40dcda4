package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"drinc/control"
	"drinc/design"
	"drinc/internal/atomicfile"
	"drinc/internal/textfile"
	"drinc/model"
	"drinc/params"
	"drinc/sim/figure"
)

type fitOptions struct {
	inputs
	output, report string
	json           bool
}

func fitCommand() *cobra.Command {
	var o fitOptions
	cmd := &cobra.Command{
		Use:   "fit [PARAMS] --samples FILE -o PARAMS",
		Short: "Fit the model to a log, or find one",
		Long: `Fit the model to a log, say what differs and how sure that is, and write a parameter file for drinc design.

A given model is refined in its own states, with a lag and a delay on each command. It is kept as it is unless the log
speaks against it. Without a model, one is identified, and plant.period is all that must be given.
A log taken under a controller must have been probed: each command needs a random part of its own.`,
		Example: `  drinc fit robot.yaml --samples log.csv -o fitted.yaml --report fit.png
  drinc fit --set plant.period=0.01 --samples log.csv -o robot.yaml`,
		RunE: func(cmd *cobra.Command, args []string) error { return o.run(cmd, cmp.Or(args...)) },
	}
	o.addOptionalParams(cmd)
	o.addSamples(cmd)
	addJSON(cmd, &o.json)
	cmd.Flags().StringVarP(&o.output, "output", "o", "", "the parameter `FILE` to write")
	cmd.Flags().StringVar(&o.report, "report", "", "also draw the fit and its frequency response in this PNG `FILE`")
	require(cmd, "samples", "output")
	return cmd
}

func (o *fitOptions) run(cmd *cobra.Command, file string) error {
	if err := o.checkOutputs(file); err != nil {
		return err
	}
	draft, problem, err := o.loadDraft(cmd, file)
	if err != nil {
		return err
	}
	estimate, text, err := o.fit(cmd, draft, problem)
	if err != nil {
		return badInput(err)
	}
	names := o.names()
	if o.report != "" {
		if err := figure.WriteEstimate(o.report, estimate, names); err != nil {
			return err
		}
	}
	if err := atomicfile.WriteBytes(o.output, text); err != nil {
		return err
	}
	if o.json {
		return printJSON(cmd, newFitReport(estimate, names, o.notes))
	}
	describeEstimate(cmd, estimate, names)
	say(cmd, "Wrote %s.", o.output)
	return nil
}

// loadDraft is loadProblem for parameters that may lack a model.
func (in *inputs) loadDraft(cmd *cobra.Command, file string) (draft *params.Draft, problem design.Problem, err error) {
	overrides, err := in.overridden()
	if err != nil {
		return nil, problem, err
	}
	if draft, err = params.ReadDraft(file, in.node, overrides); err != nil {
		return nil, problem, badInput(err)
	}
	var sizes [3]int
	if !draft.HasModel() {
		if _, err := os.Stat(in.samples[0]); err != nil {
			return nil, problem, badInput(err)
		}
		sizes = numberedColumns(in.samples[0])
	}
	if in.config, err = draft.Config(sizes[0], sizes[1], sizes[2]); err != nil {
		return nil, problem, badInput(err)
	}
	problem = in.config.Problem
	problem.Record, err = in.loadRecord(cmd, in.samples)
	return draft, problem, err
}

func (in *inputs) names() model.Names {
	return model.Names{Commands: namesOf(in.config.Commands), Measurements: namesOf(in.config.Measurements)}
}

// fit refines or identifies the model of loadDraft, and returns the text of the parameter file that holds it.
func (in *inputs) fit(cmd *cobra.Command, draft *params.Draft, problem design.Problem) (estimate model.Estimate, text []byte, err error) {
	if draft.HasModel() {
		estimate, err = model.Refine(cmd.Context(), problem.Model(), in.names())
	} else {
		estimate, err = model.Identify(cmd.Context(), problem.Model().Logs, problem.Plant.Period, in.names())
	}
	if err != nil {
		return estimate, nil, err
	}
	text, notes, err := draft.Fitted(in.config, params.Fit{
		Plant: estimate.Plant, Changed: estimate.Changed, Lagged: estimate.Lagged, Mean: estimate.Mean, Deviation: estimate.Deviation, Guess: estimate.Guess,
	})
	if err != nil {
		return estimate, nil, err
	}
	if (!draft.HasModel() || estimate.Lagged != nil) && in.config.States == nil && problem.Record.Runs[0].X != nil {
		notes = append(notes, "the log's columns x1, x2, … are not the fitted model's states; remove or rename them before a design")
	}
	in.note(cmd, slices.Concat(estimate.Warnings, notes)...)
	return estimate, text, nil
}

func (o *fitOptions) checkOutputs(file string) error {
	read := append(slices.Clone(o.samples), file)
	switch {
	case o.report == "":
		return checkOutput(o.output, read...)
	case filepath.Clean(o.report) == filepath.Clean(o.output):
		return badInput(errors.New("--report and --output name the same file"))
	case !strings.EqualFold(filepath.Ext(o.report), ".png"):
		return badInput(fmt.Errorf("--report %s: the report is a PNG picture, so its name must end in .png", o.report))
	}
	return errors.Join(checkOutput(o.output, read...), checkOutput(o.report, read...))
}

var numberedColumn = regexp.MustCompile(`(?i)(?:^|[^\pL\pN])([xuy])[ _]?(\d+)\b`)

// numberedColumns returns how many of x1…, u1… and y1… the head of a CSV file names. That is
// only a guess at the sizes: the record's reader checks it, and says what is wrong with the file.
func numberedColumns(file string) (sizes [3]int) {
	const head, largest = 1 << 16, 512 << 20
	if !isRegular(file) {
		return sizes
	}
	text, _ := textfile.Read(file, largest)
	for line := range strings.Lines(strings.ReplaceAll(string(text[:min(head, len(text))]), "\r", "\n")) {
		var found [3]int
		for _, match := range numberedColumn.FindAllStringSubmatch(line, -1) {
			if number, _ := strconv.Atoi(match[2]); number <= control.MaxStates {
				kind := strings.Index("xuy", strings.ToLower(match[1]))
				found[kind] = max(found[kind], number)
			}
		}
		if found[1] > 0 && found[2] > 0 {
			sizes = found // a title may name some too, but the header comes last
		}
	}
	return sizes
}
