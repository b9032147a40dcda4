package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"strings"
	"unicode"

	"github.com/spf13/cobra"

	"drinc/internal/atomicfile"
)

// A watchedWriter remembers whether it was used and its first failure, so that
// commands can print without checking each line.
type watchedWriter struct {
	io.Writer
	used bool
	err  error
}

func (w *watchedWriter) Write(data []byte) (int, error) {
	n, err := w.Writer.Write(data)
	if w.used = true; w.err == nil {
		w.err = err
	}
	return n, err
}

func addJSON(cmd *cobra.Command, asJSON *bool) {
	cmd.Flags().BoolVar(asJSON, "json", false, "print one JSON object and nothing else on standard output")
}

func printJSON(cmd *cobra.Command, object any) error {
	encoder := json.NewEncoder(cmd.OutOrStdout())
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(object)
}

// say prints a line on standard output.
func say(cmd *cobra.Command, format string, args ...any) {
	_, _ = fmt.Fprintln(cmd.OutOrStdout(), printable(fmt.Sprintf(format, args...))) // Run reports a failure.
}

// item prints a line under a label, for a list whose texts line up.
func item(cmd *cobra.Command, label, format string, args ...any) {
	if s, onPage := cmd.OutOrStdout().(*section); onPage {
		s.addItem(label, printable(fmt.Sprintf(format, args...)))
		return
	}
	say(cmd, "  %-13s%s", label, fmt.Sprintf(format, args...))
}

// warn prints on standard error, which --json leaves alone.
func warn(cmd *cobra.Command, warnings ...string) {
	for _, warning := range warnings {
		cmd.PrintErrln("warning:", printable(warning))
	}
}

// printable keeps text from a user's files from steering the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\n' && r != '\t' {
			return unicode.ReplacementChar
		}
		return r
	}, text)
}

// writeOutput writes a file whole or not at all, or to standard output if it has no name.
func writeOutput(cmd *cobra.Command, file string, fill func(io.Writer) error) error {
	if file == "" {
		return fill(cmd.OutOrStdout())
	}
	return atomicfile.Write(file, fill)
}

// plural returns "1 step" or "2 steps".
func plural(count int, noun string) string {
	if count != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", count, noun)
}

// orEmpty makes JSON of a nil list [], not null.
func orEmpty[T any](list []T) []T { return append([]T{}, list...) }

// silent returns a command whose output goes nowhere.
func silent() *cobra.Command {
	cmd := &cobra.Command{}
	cmd.SetOut(io.Discard)
	return cmd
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
