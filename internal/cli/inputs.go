package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path"
	"strings"

	"github.com/spf13/cobra"

	"drinc/control"
	"drinc/design"
	"drinc/internal/bag"
	"drinc/internal/samples"
	"drinc/internal/signals"
	"drinc/internal/textfile"
	"drinc/params"
)

// inputs are what every command on a parameter file is given.
type inputs struct {
	node      string
	overrides []string
	samples   []string

	// config is set by loadParams.
	config *params.Config
	// notes are what the readers had to say. They are printed as they arise.
	notes []string
}

// addParams gives the command its PARAMS argument and the flags that go with it.
func (in *inputs) addParams(cmd *cobra.Command) {
	cmd.Args = oneArgument("the parameter file")
	cmd.ValidArgsFunction = completeFiles("yaml", "yml")
	cmd.Flags().StringVar(&in.node, "node", "", "read the parameters, and a bag's topics, as the node with this full `NAME`")
	cmd.Flags().StringArrayVar(&in.overrides, "set", nil, "override a parameter: `KEY=VALUE` (may be repeated)")
}

func (in *inputs) addSamples(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&in.samples, "samples", nil, "the record: a CSV `FILE` or a ROS 2 bag (may be repeated)")
}

func (in *inputs) loadParams(file string) (err error) {
	if in.config, err = params.ReadFile(file, in.node); err != nil || in.overrides == nil {
		return badInput(err)
	}
	values := map[string]any{}
	for _, override := range in.overrides {
		key, value, found := strings.Cut(override, "=")
		if !found {
			return badInput(fmt.Errorf("--set %s: expected KEY=VALUE, as in design.radius=0.1", override))
		}
		values[strings.TrimSuffix(key, ":")] = value // ROS writes key:=value
	}
	if in.config, err = in.config.With(values); err != nil {
		return badInput(fmt.Errorf("%s with --set: %w", file, err))
	}
	return nil
}

// loadProblem reads the parameter file and the record of --samples.
func (in *inputs) loadProblem(cmd *cobra.Command, file string) (problem design.Problem, err error) {
	if err := in.loadParams(file); err != nil {
		return problem, err
	}
	problem = in.config.Problem
	problem.Record, err = in.loadRecord(cmd, in.samples)
	return problem, err
}

// loadRecord reads CSV files and bags into one record. Call loadParams first.
func (in *inputs) loadRecord(cmd *cobra.Command, sources []string) (design.Record, error) {
	collector := &samples.Collector{Config: in.config}
	for _, source := range sources {
		var err error
		if bag.Is(source) {
			err = in.addBag(cmd.Context(), collector, source)
		} else {
			err = collector.AddFile(source)
		}
		if err != nil {
			return design.Record{}, badInput(err)
		}
	}
	in.note(cmd, collector.Notes...)
	return collector.Record, nil
}

func (in *inputs) note(cmd *cobra.Command, notes ...string) {
	warn(cmd, notes...)
	in.notes = append(in.notes, notes...)
}

func (in *inputs) addBag(ctx context.Context, collector *samples.Collector, source string) error {
	mapping := bag.Mapping{
		Period:       signals.Period(in.config.Problem.Plant.Period),
		Measurements: bagSignals(in.config.Measurements),
		States:       bagSignals(in.config.States),
		Commands:     bagSignals(in.config.Commands),
		SimTime:      in.config.UseSimTime,
	}
	if in.node != "" {
		mapping.Namespace = path.Dir(path.Join("/", in.node))
	}
	log, err := bag.Read(ctx, source, mapping)
	if err != nil {
		return fmt.Errorf("%s: %w", source, err)
	}
	for _, note := range log.Notes {
		collector.Notes = append(collector.Notes, source+": "+note)
	}
	steps := make([]samples.Step, len(log.Steps))
	for i, step := range log.Steps {
		steps[i] = samples.Step{Seconds: step.Time.Seconds(), U: step.U, Y: step.Y, X: step.X, AfterGap: step.AfterGap}
	}
	return collector.AddLog(source, steps)
}

func bagSignals(list []params.Signal) (result []bag.Signal) {
	for _, s := range list {
		result = append(result, bag.Signal{Name: s.Name, Topic: s.Topic, Type: s.Type, Field: s.Field})
	}
	return result
}

func loadController(file string) (*control.Controller, error) {
	text, err := textfile.Read(file, control.MaxFileSize)
	var controller *control.Controller
	if err == nil {
		controller, err = control.Parse(text)
	}
	if err != nil {
		return nil, badInput(fmt.Errorf("%s: %w", file, err))
	}
	return controller, nil
}

// checkOutput refuses, before any work is done, an output that cannot be
// written or that would replace one of the inputs.
func checkOutput(output string, inputs ...string) error {
	if output == "" {
		return badInput(errors.New("the name of the output file is empty"))
	}
	if folder, err := os.Stat(path.Dir(output)); err != nil || !folder.IsDir() {
		return badInput(fmt.Errorf("cannot write %s: there is no folder %s", output, path.Dir(output)))
	}
	existing, _ := os.Stat(output)
	if existing == nil {
		return nil
	}
	if existing.IsDir() {
		return badInput(fmt.Errorf("cannot write %s: it is a folder", output))
	}
	for _, input := range inputs {
		if info, err := os.Stat(input); err == nil && info.Mode().IsRegular() && os.SameFile(existing, info) {
			return badInput(fmt.Errorf("cannot write %s: it is also an input", output))
		}
	}
	return nil
}

// isRegular reports a file that exists and, unlike a pipe, can be read twice.
func isRegular(file string) bool {
	info, err := os.Stat(file)
	return err == nil && info.Mode().IsRegular()
}
