package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"drinc/params"
)

func initCommand() *cobra.Command {
	var example, output string
	var force bool
	cmd := &cobra.Command{
		Use:   "init [FILE]",
		Short: "Write a commented parameter file to start from",
		Long:  "Write a commented parameter file to start from, to FILE or else to standard output.",
		Example: `  drinc init robot.yaml
  drinc init robot.yaml --example cartpole`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			text, err := params.Example(example)
			if err != nil {
				return badInput(err)
			}
			if len(args) > 0 && output != "" {
				return badInput(errors.New("name the file once: as the argument or with --output"))
			}
			file := cmp.Or(append(args, output)...)
			if err := checkNewFile(file, force); err != nil {
				return err
			}
			if err := writeOutput(cmd, file, func(w io.Writer) error { _, err := w.Write(text); return err }); err != nil || file == "" {
				return err
			}
			say(cmd, "Wrote %s. Put your model into it, then run: drinc check %[1]s", file)
			return nil
		},
	}
	cmd.Flags().StringVar(&example, "example", "paper", "the `NAME` of the example: "+strings.Join(params.Examples(), ", "))
	cmd.Flags().StringVarP(&output, "output", "o", "", "the `FILE` to write, in place of the argument")
	cmd.Flags().BoolVar(&force, "force", false, "replace the file if it exists")
	_ = cmd.RegisterFlagCompletionFunc("example", cobra.FixedCompletions(params.Examples(), cobra.ShellCompDirectiveNoFileComp))
	return cmd
}

func checkNewFile(file string, mayReplace bool) error {
	if file == "" {
		return nil
	}
	if isRegular(file) && !mayReplace {
		return badInput(fmt.Errorf("%s exists; choose another name, or add --force to replace it", file))
	}
	return checkOutput(file)
}
