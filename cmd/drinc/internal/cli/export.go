package cli

import (
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"drinc/cmd/drinc/internal/export"
)

func exportCommand() *cobra.Command {
	var output, format, name string
	cmd := &cobra.Command{
		Use:   "export CONTROLLER -o FILE",
		Short: "Write a controller as state-space matrices or as C",
		Long: `Write a controller's filter for use elsewhere. The output's extension picks the format:

  .json  state-space matrices A, B, C, D and dt, for python-control or MATLAB's jsondecode
  .mat   the same, for MATLAB's load or scipy.io.loadmat
  .c     one C99 file that needs no library

The filter takes y and gives u, both as deviations from the operating point. Close the
loop with positive feedback: its output is the command itself.`,
		Example: `  drinc export controller.json -o filter.mat
  drinc export controller.json -o balance.c --name balance`,
		Args:              oneArgument("the controller file"),
		ValidArgsFunction: completeFiles("json"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if format == "" {
				format = strings.TrimPrefix(filepath.Ext(output), ".")
			}
			if output != "" {
				if err := checkOutput(output, args[0]); err != nil {
					return err
				}
			}
			write, err := exporter(args[0], strings.ToLower(format), name)
			if err != nil {
				return badInput(err)
			}
			return writeOutput(cmd, output, write)
		},
	}
	cmd.Flags().StringVarP(&output, "output", "o", "", "the `FILE` to write (default standard output)")
	cmd.Flags().StringVar(&format, "format", "", "the `FORMAT`, json, mat or c, if the output's extension does not tell")
	cmd.Flags().StringVar(&name, "name", "drinc", "the `PREFIX` of every name in the C file")
	_ = cmd.RegisterFlagCompletionFunc("format", cobra.FixedCompletions([]string{"json", "mat", "c"}, cobra.ShellCompDirectiveNoFileComp))
	return cmd
}

// exporter does all that can fail for bad input, and returns what writes the result.
func exporter(file, format, name string) (func(io.Writer) error, error) {
	controller, err := loadController(file)
	if err != nil {
		return nil, err
	}
	switch format {
	case "c":
		source, err := export.NewSource(controller, name)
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
