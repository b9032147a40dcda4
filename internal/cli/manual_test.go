package cli

import (
	"regexp"
	"strings"
	"testing"

	"drinc/internal/samples"
	"drinc/params"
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

func TestManualsCommandsRunInOrder(t *testing.T) {
	commands := blocks(t, "../../docs/command.md", "sh")
	t.Chdir(t.TempDir())
	shown := map[string]bool{}
	for line := range strings.Lines(strings.Join(commands, "")) {
		args := strings.Fields(line)[1:]
		drinc(t, args...).want(0)
		shown[args[0]] = true
	}
	for _, cmd := range newRoot().Commands() {
		if !shown[cmd.Name()] {
			t.Errorf("the manual does not show drinc %s", cmd.Name())
		}
	}
}

func TestManualsParametersLoadAndSuitROS(t *testing.T) {
	text := ""
	for _, block := range blocks(t, "../../docs/parameters.md", "yaml") {
		text += block // each adds to the ones before
		file := saved(t, "manual.yaml", text)
		_, err := params.ReadFile(file, "/controller")
		must(t, err)
		must(t, params.ExplainRefusal(file))
	}
}

func TestManualsSamplesAreRead(t *testing.T) {
	config, err := params.ReadFile(paperParams, "")
	must(t, err)
	for _, block := range blocks(t, "../../docs/formats.md", "csv") {
		record, notes, err := samples.Read(config, saved(t, "manual.csv", block))
		if err != nil || notes != nil || record.Runs[0].Len() != strings.Count(block, "\n")-1 {
			t.Errorf("%s: got %v, %q, %v", block, record, notes, err)
		}
	}
}
