package cli

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"drinc/params"
	"drinc/record"
)

// blocks returns a page's fenced code in the language.
func blocks(t *testing.T, page, language string) (code []string) {
	t.Helper()
	for _, match := range regexp.MustCompile("(?ms)^```"+language+"\n(.*?)^```").FindAllStringSubmatch(contentOf(t, page), -1) {
		code = append(code, match[1])
	}
	if code == nil {
		t.Fatalf("%s has no %s block", page, language)
	}
	return code
}

// runAll runs each line of the blocks, and returns what each subcommand printed, in order.
func runAll(t *testing.T, blocks []string) map[string][]string {
	t.Helper()
	printed := map[string][]string{}
	for line := range strings.Lines(strings.Join(blocks, "")) {
		args := strings.Fields(line)[1:]
		printed[args[0]] = append(printed[args[0]], drinc(t, args...).want(0).stdout)
	}
	return printed
}

func TestManualsCommandsRunInOrder(t *testing.T) {
	commands := blocks(t, "../../../../docs/command.md", "sh")
	t.Chdir(t.TempDir())
	printed := runAll(t, commands)
	for _, cmd := range newRoot().Commands() {
		if printed[cmd.Name()] == nil {
			t.Errorf("the manual does not show drinc %s", cmd.Name())
		}
	}
}

func TestTutorialAndTuningRunAsWritten(t *testing.T) {
	const tutorial, tuning = "../../../../docs/tutorial.md", "../../../../docs/tuning.md"
	commands := append(blocks(t, tutorial, "sh"), blocks(t, tuning, "sh")...)
	model, tuned, shown := blocks(t, tutorial, "yaml")[0], blocks(t, tuning, "yaml")[0], blocks(t, tutorial, "text")[0]
	for _, text := range []string{model, model + tuned} {
		if run := drinc(t, "check", saved(t, "arm.yaml", text)).want(0, shown); run.stderr != "" {
			t.Error(run.stderr)
		}
	}
	t.Chdir(filepath.Dir(saved(t, "arm.yaml", model)))
	printed := runAll(t, commands)
	if lqg, designed := costIn(t, printed["simulate"][1]), costIn(t, printed["simulate"][2]); designed >= lqg/2 {
		t.Errorf("the design costs %g, which is not less than half of LQG's %g", designed, lqg)
	}
	if !strings.Contains(printed["check"][1], "The model fits") {
		t.Error(printed["check"][1])
	}
}

func costIn(t *testing.T, simulation string) (cost float64) {
	t.Helper()
	_, rest, _ := strings.Cut(simulation, "cost")
	_, err := fmt.Sscan(rest, &cost)
	must(t, err)
	return cost
}

func TestManualsParametersLoadAndSuitROS(t *testing.T) {
	text := ""
	for _, block := range blocks(t, "../../../../docs/parameters.md", "yaml") {
		if strings.Contains(block, "plant:") {
			text = ""
		}
		text += block // each adds to the last that has a plant
		file := saved(t, "manual.yaml", text)
		_, err := params.ReadFile(file, "/controller")
		must(t, err)
		must(t, params.ExplainRefusal(file))
	}
}

func TestManualsSamplesAreRead(t *testing.T) {
	config, err := params.ReadFile(paperParams, "")
	must(t, err)
	for _, block := range blocks(t, "../../../../docs/records.md", "csv") {
		read, notes, err := record.Read(t.Context(), config, record.Options{}, saved(t, "manual.csv", block))
		if err != nil || notes != nil || read.Runs[0].Len() != strings.Count(block, "\n")-1 {
			t.Errorf("%s: got %v, %q, %v", block, read, notes, err)
		}
	}
}
