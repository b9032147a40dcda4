package cli

import (
	"bytes"
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"drinc/design"
)

const (
	cases        = "../../../../testdata/cases/"
	paperParams  = cases + "paper-bimodal/params.yaml"
	paperSamples = cases + "paper-bimodal/samples.csv"
	// These were written by the first release, and must never be regenerated.
	storedController = "testdata/format1/controller.json"
	storedLog        = "testdata/format1/log.csv"
)

// finished is what a run of the command left.
type finished struct {
	t              *testing.T
	code           int
	stdout, stderr string
}

func drinc(t *testing.T, args ...string) finished {
	t.Helper()
	return drincWith(t.Context(), t, args...)
}

func drincWith(ctx context.Context, t *testing.T, args ...string) finished {
	var stdout, stderr bytes.Buffer
	code := Run(ctx, args, &stdout, &stderr)
	return finished{t, code, stdout.String(), stderr.String()}
}

// want stops the test unless the command ended with the code and printed each text.
func (o finished) want(code int, texts ...string) finished {
	o.t.Helper()
	ok := o.code == code
	for _, text := range texts {
		ok = ok && strings.Contains(o.stdout+o.stderr, text)
	}
	if !ok {
		o.t.Fatalf("want exit %d with %q, got exit %d:\n%s%s", code, texts, o.code, o.stdout, o.stderr)
	}
	return o
}

// decode requires standard output to be one JSON object and nothing else.
func (o finished) decode(into any) {
	o.t.Helper()
	if err := json.Unmarshal([]byte(o.stdout), into); err != nil {
		o.t.Fatalf("%v in %s", err, o.stdout)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func contentOf(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	return string(data)
}

// saved writes a file into a new folder and returns its path.
func saved(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func TestWrongCommandLineIsBadInput(t *testing.T) {
	for want, line := range map[string]string{
		"Did you mean this?\n\tdesign":   "desing",
		"unknown flag: --sample":         "design p --sample s",
		`"output", "samples" not set`:    "design p",
		"one argument, the controller":   "show",
		"a --samples of its own":         "design p --samples a b -o c",
		"name the file once":             "init a -o b",
		"expected seconds":               "design p --samples s -o c --time-limit soon",
		"p: no such file":                "check p",
		"expected KEY=VALUE":             "check " + paperParams + " --set radius",
		"there is no example":            "init --example segway",
		"there is no folder nowhere":     "design p --samples s -o nowhere/c.json",
		"name the output .json, .mat or": "export " + storedController,
	} {
		drinc(t, strings.Fields(line)...).want(exitBadInput, want)
	}
}

func TestBadInputWithJSONIsStillOneObject(t *testing.T) {
	var report struct{ Status, Message string }
	drinc(t, "check", paperParams, "--json", "--set", "design.raduis=1").want(exitBadInput).decode(&report)
	if report.Status != "bad_input" || !strings.Contains(report.Message, "the nearest is design.radius") {
		t.Errorf("got %+v", report)
	}
}

func TestEveryCommandHasHelpWithAnExample(t *testing.T) {
	for _, cmd := range newRoot().Commands() {
		drinc(t, cmd.Name(), "--help").want(0, "Examples:\n  drinc "+cmd.Name())
	}
}

func TestVersionIsThePackagesOwn(t *testing.T) {
	number := strings.TrimSpace(strings.TrimPrefix(drinc(t, "--version").want(0).stdout, "drinc "))
	if !strings.Contains(contentOf(t, "../../../../package.xml"), "<version>"+number+"</version>") {
		t.Errorf("package.xml does not have version %s", number)
	}
}

func TestShellCompletesCommandsAndChoices(t *testing.T) {
	drinc(t, "completion", "bash").want(0, "__start_drinc")
	drinc(t, "__complete", "ver").want(0, "verify")
	drinc(t, "__complete", "init", "--example", "").want(0, "paper")
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, syscall.ENOSPC }

func TestOutputThatCannotBeWrittenIsAFailure(t *testing.T) {
	var stderr bytes.Buffer
	if code := Run(t.Context(), []string{"show", storedController}, fullDisk{}, &stderr); code != exitFailure || !strings.Contains(stderr.String(), "no space") {
		t.Errorf("exit %d: %s", code, &stderr)
	}
}

func TestProgressIsShownOnlyForLongSolvesAndNotTooOften(t *testing.T) {
	var out strings.Builder
	line := newProgressLine(&out)
	for i := range 70 {
		line.update(design.Progress{Stage: "design", Iterations: i, Gap: 0.5, Elapsed: time.Duration(i) * 100 * time.Millisecond})
	}
	line.clear()
	if want := "1 s: design, iteration 10, gap 5.0e-01\n6 s: design, iteration 60, gap 5.0e-01\n"; out.String() != want {
		t.Errorf("got %q", out.String())
	}
}
