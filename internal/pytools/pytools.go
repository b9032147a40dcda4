// Package pytools lets tests run the Python packages that they compare against.
package pytools

import (
	"bytes"
	"os"
	"os/exec"
	"testing"
)

// Run runs a script in the environment that "make test" installs, and returns
// its output. Where there is none the test is skipped, but never in CI.
func Run(t testing.TB, script string, args ...string) []byte {
	t.Helper()
	python := os.Getenv("DRINC_TOOLS_PYTHON")
	if _, err := os.Stat(python); err != nil {
		if os.Getenv("CI") != "" {
			t.Fatal("DRINC_TOOLS_PYTHON names no Python; run make test")
		}
		t.Skip("this test needs the Python packages that make test installs")
	}
	// -I keeps a sourced ROS's PYTHONPATH out.
	cmd := exec.CommandContext(t.Context(), python, append([]string{"-I", script}, args...)...)
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", script, err, &stderr)
	}
	return output
}
