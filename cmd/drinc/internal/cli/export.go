package cli

import (
	"cmp"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"drinc/cmd/drinc/internal/export"
	"drinc/control"
	"drinc/internal/tracking"
	"drinc/params"
)

func exportCommand() *cobra.Command {
	var (
		in                         inputs
		output, format, name, file string
	)
	cmd := &cobra.Command{
		Use:   "export CONTROLLER -o FILE",
		Short: "Write a controller as state-space matrices or as C",
		Long: `Write a controller's filter for use elsewhere. The output's extension picks the format:

  .json  state-space matrices A, B, C, D and dt, for python-control or MATLAB's jsondecode
  .mat   the same, for MATLAB's load or scipy.io.loadmat
  .c     one C99 file that needs no library

The filter takes y and gives u, both as deviations from the operating point. Close the
loop with positive feedback: its output is the command itself.

The C file can also follow references within the design's limits. They are for every
measurement, or with --params for those of references.names.`,
		Example: `  drinc export controller.json -o filter.mat
  drinc export controller.json -o balance.c --name balance`,
		Args:              oneArgument("the controller file"),
		ValidArgsFunction: completeFiles("json"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if format == "" {
				format = strings.TrimPrefix(filepath.Ext(output), ".")
			}
			if output != "" {
				if err := checkOutput(output, args[0], file); err != nil {
					return err
				}
			}
			if file != "" {
				if err := in.loadParams(file); err != nil {
					return err
				}
			}
			write, err := in.exporter(args[0], strings.ToLower(format), name)
			if err != nil {
				return badInput(err)
			}
			return writeOutput(cmd, output, write)
		},
	}
	cmd.Flags().StringVarP(&output, "output", "o", "", "the `FILE` to write (default standard output)")
	cmd.Flags().StringVar(&format, "format", "", "the `FORMAT`, json, mat or c, if the output's extension does not tell")
	cmd.Flags().StringVar(&name, "name", "drinc", "the `PREFIX` of every name in the C file")
	cmd.Flags().StringVar(&file, "params", "", "the parameter `FILE` whose references, limits, max_rate and tracking keys the C file is to keep to")
	_ = cmd.RegisterFlagCompletionFunc("format", cobra.FixedCompletions([]string{"json", "mat", "c"}, cobra.ShellCompDirectiveNoFileComp))
	return cmd
}

// exporter does all that can fail for bad input, and returns what writes the result.
func (in *inputs) exporter(file, format, name string) (func(io.Writer) error, error) {
	load := loadController
	if in.config != nil {
		load = in.loadOwnController
	}
	controller, err := load(file)
	if err != nil {
		return nil, err
	}
	switch format {
	case "c":
		source, err := export.NewSource(controller, in.exportedLoop(controller), name)
		return source.Write, err
	case "json":
		system, err := export.NewStateSpace(controller)
		return system.WriteJSON, err
	case "mat":
		system, err := export.NewStateSpace(controller)
		return system.WriteMAT, err
	}
	return nil, fmt.Errorf("the format is %q; name the output .json, .mat or .c, or give --format", format)
}

// exportedLoop returns what the C file's governor is made for. Its filter runs with the controller's own weights.
func (in *inputs) exportedLoop(c *control.Controller) tracking.Loop {
	loop := cmp.Or(in.config, new(params.Config)).Governed(c)
	if loop.Weights = c.Weights; loop.Chosen == nil {
		for output := range c.Plant.C.RawMatrix().Rows {
			loop.Chosen = append(loop.Chosen, output)
		}
	}
	return loop
}
