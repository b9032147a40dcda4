package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"drinc/control"
	"drinc/design"
	"drinc/internal/textfile"
	"drinc/params"
	"drinc/record"
	"drinc/sim/compare"
)

// inputs are what every command on a parameter file is given.
type inputs struct {
	node        string
	overrides   []string
	samples     []string
	definitions []string

	// config is set by loadParams.
	config *params.Config
	// notes are what the readers had to say. They are printed as they arise.
	notes []string
	// estimated: the log of loadNoise had no states.
	estimated bool
}

// addParams gives the command its PARAMS argument and the flags that go with it.
func (in *inputs) addParams(cmd *cobra.Command) {
	cmd.Args = oneArgument("the parameter file")
	cmd.ValidArgsFunction = completeFiles("yaml", "yml")
	cmd.Flags().StringVar(&in.node, "node", "", "read the parameters, and a bag's topics, as the node with this full `NAME`")
	cmd.Flags().StringArrayVar(&in.overrides, "set", nil, "override a parameter: `KEY=VALUE` (may be repeated)")
	cmd.Flags().StringArrayVar(&in.definitions, "msg", nil, "define the types that a bag does not: a .msg `FILE`, or a folder with some below it (may be repeated)")
}

// addOptionalParams is addParams for a command that can do with --set alone.
func (in *inputs) addOptionalParams(cmd *cobra.Command) {
	in.addParams(cmd)
	one := cmd.Args
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		if len(args) == 0 {
			return nil
		}
		return one(cmd, args)
	}
}

func (in *inputs) addSamples(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&in.samples, "samples", nil, "the record: a CSV `FILE` or a ROS 2 bag (may be repeated)")
}

func (in *inputs) loadParams(file string) (err error) {
	if in.config, err = params.ReadFile(file, in.node); err != nil || in.overrides == nil {
		return badInput(err)
	}
	values, err := in.overridden()
	if err != nil {
		return err
	}
	if in.config, err = in.config.With(values); err != nil {
		return badInput(fmt.Errorf("%s with --set: %w", file, err))
	}
	return nil
}

// overridden returns the values of --set.
func (in *inputs) overridden() (map[string]any, error) {
	values := map[string]any{}
	for _, override := range in.overrides {
		key, value, found := strings.Cut(override, "=")
		if !found {
			return nil, badInput(fmt.Errorf("--set %s: expected KEY=VALUE, as in design.radius=0.1", override))
		}
		values[strings.TrimSuffix(key, ":")] = value // ROS writes key:=value
	}
	return values, nil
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
	read, notes, err := record.Read(cmd.Context(), in.config, record.Options{Node: in.node, Definitions: in.definitions}, sources...)
	in.note(cmd, notes...)
	return read, badInput(err)
}

// loadNoise reads records as the noise that they hold. Call loadParams first.
func (in *inputs) loadNoise(cmd *cobra.Command, sources []string) (compare.Runs, error) {
	read, err := in.loadRecord(cmd, sources)
	if err != nil {
		return nil, err
	}
	problem := in.config.Problem
	problem.Record = read
	return in.noiseOf(cmd, problem, sources[0])
}

// noiseOf returns the noise in a problem's record, which was read from source.
func (in *inputs) noiseOf(cmd *cobra.Command, problem design.Problem, source string) (compare.Runs, error) {
	runs, observer, err := compare.RunsOf(problem, problem.Record)
	if err != nil {
		return nil, badInput(fmt.Errorf("%s: %w", source, err))
	}
	if in.estimated = observer; observer {
		in.note(cmd, "the log to replay has no states, so its noise is an observer's, and the scores speak of the estimated state")
	}
	return runs, nil
}

// note says each thing once, though a record may be read twice.
func (in *inputs) note(cmd *cobra.Command, notes ...string) {
	for _, note := range notes {
		if !slices.Contains(in.notes, note) {
			warn(cmd, note)
			in.notes = append(in.notes, note)
		}
	}
}

// loadOwnController reads a controller for the plant of the parameters. Call loadParams first.
func (in *inputs) loadOwnController(file string) (*control.Controller, error) {
	controller, err := loadController(file)
	if err != nil {
		return nil, err
	}
	if err := in.config.Problem.Plant.Match(controller.GivenPlant()); err != nil {
		return nil, badInput(fmt.Errorf("%s is for another plant: its %w", file, err))
	}
	return controller, nil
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
