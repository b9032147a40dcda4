// Package cli is the drinc command: one file for each subcommand, and helpers
// that give them all the same inputs, outputs and exit codes.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime/debug"
	"slices"

	"github.com/spf13/cobra"
)

// version is the package's, as in package.xml.
const version = "0.1.0"

// The exit codes other than 0.
const (
	exitFailure  = 1
	exitBadInput = 2
	exitLimits   = 3
)

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "drinc",
		Short: "Design distributionally robust controllers from a model and a record",
		Long: `Design distributionally robust controllers from a linear model and a record of the noise.

Exit codes: 0 done; 2 bad input; 3 the limits or the margin are not met; 1 anything else.`,
		Example: `  drinc init robot.yaml
  drinc check robot.yaml --samples log.csv
  drinc design robot.yaml --samples log.csv -o controller.json
  drinc show controller.json`,
		Version:       version,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetVersionTemplate("drinc {{.Version}}\n")
	root.AddCommand(
		initCommand(),
		checkCommand(),
		fitCommand(),
		designCommand(),
		verifyCommand(),
		showCommand(),
		exportCommand(),
		compareCommand(),
		reportCommand(),
		simulateCommand(),
		experimentCommand(),
	)
	return root
}

// Run runs the command line and returns the exit code.
func Run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	out := &watchedWriter{Writer: stdout}
	root := newRoot()
	root.SetArgs(append([]string{}, args...)) // cobra takes nil for os.Args
	root.SetOut(out)
	root.SetErr(stderr)
	err := execute(ctx, root)
	if err == nil && out.err != nil {
		err = fmt.Errorf("cannot write the output: %w", out.err)
	}
	if err == nil {
		return 0
	}
	code, status := classify(err)
	if !out.used && slices.ContainsFunc(args, func(arg string) bool { return arg == "--json" || arg == "--json=true" }) {
		_ = printJSON(root, map[string]string{"status": status, "message": err.Error()})
	}
	_, _ = fmt.Fprintln(stderr, "drinc:", printable(err.Error()))
	return code
}

func execute(ctx context.Context, root *cobra.Command) (err error) {
	defer func() {
		if fault := recover(); fault != nil {
			err = fmt.Errorf("internal error, please report it: %v\n%s", fault, debug.Stack())
		}
	}()
	// What fails before a command runs is the command line's fault.
	started := false
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		err := errors.Join(cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups())
		started = err == nil
		return err
	}
	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err != nil && !started:
		return badInput(fmt.Errorf("%w\nSee %s --help", err, cmd.CommandPath()))
	case err != nil && ctx.Err() != nil:
		return errInterrupted
	}
	return err
}

var errInterrupted = errors.New("interrupted")

// An exitError gives an error an exit code other than exitFailure.
type exitError struct {
	error
	code int
}

func (e exitError) Unwrap() error { return e.error }

// badInput marks an error, which may be nil, as the fault of the user's input.
func badInput(err error) error {
	if err == nil {
		return nil
	}
	return exitError{err, exitBadInput}
}

// classify returns an error's exit code and its status for --json.
func classify(err error) (code int, status string) {
	exit := exitError{code: exitFailure}
	errors.As(err, &exit)
	switch {
	case errors.Is(err, errInterrupted):
		return exitFailure, "cancelled"
	case exit.code == exitBadInput:
		return exitBadInput, "bad_input"
	}
	return exit.code, "error"
}

// oneArgument accepts exactly one argument, and otherwise says which is wanted.
func oneArgument(what string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) > 1 && cmd.Flags().Changed("samples") {
			return fmt.Errorf("expected one argument, %s, but got %d; each record needs a --samples of its own", what, len(args))
		}
		if len(args) != 1 {
			return fmt.Errorf("expected one argument, %s, but got %d", what, len(args))
		}
		return nil
	}
}

// completeFiles makes the shell offer files with these extensions.
func completeFiles(extensions ...string) cobra.CompletionFunc {
	return cobra.FixedCompletions(extensions, cobra.ShellCompDirectiveFilterFileExt)
}

// require marks flags that the command has just defined as required.
func require(cmd *cobra.Command, flags ...string) {
	for _, flag := range flags {
		_ = cmd.MarkFlagRequired(flag) // fails only for a flag that does not exist
	}
}
