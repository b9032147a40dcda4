package cli

import (
	"fmt"
	"image/png"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const heaterParams = `/**:
  ros__parameters:
    plant: {A: "-1", B: "1", C: "1", period: 0.05, continuous: true}
    cost: {weights: [1.0, 0.1]}
    noise: {guess: [0.01, 0.01]}
    commands: {names: [power]}
`

// heaterLog is of a plant that has 0.7 of the model's gain, and a lag of 0.2 s.
func heaterLog(t *testing.T, header string) string {
	t.Helper()
	random, text := rand.New(rand.NewPCG(1, 2)), header+"\n"
	var x, lag, u float64
	for step := range 800 {
		if step%5 == 0 {
			u = random.NormFloat64()
		}
		text += fmt.Sprintf("%g,%g\n", u, x+0.005*random.NormFloat64())
		for range 100 {
			x, lag = x+0.0005*(0.7*lag-x), lag+0.0005*(u-lag)/0.2
		}
	}
	return saved(t, "log.csv", text)
}

func TestFitRefinesAModelThatDesignThenTakes(t *testing.T) {
	folder, given, log := t.TempDir(), saved(t, "robot.yaml", heaterParams), heaterLog(t, "power,y1")
	fitted, picture := filepath.Join(folder, "fitted.yaml"), filepath.Join(folder, "fit.png")
	drinc(t, "fit", given, "--samples", log, "-o", fitted, "--report", picture).want(0, "power is 0.", "and lags ", "one for the lag of power")
	drinc(t, "design", fitted, "--samples", log, "-o", filepath.Join(folder, "c.json")).want(0)
	if size, err := png.DecodeConfig(strings.NewReader(contentOf(t, picture))); err != nil || size.Width < 1000 {
		t.Errorf("got %v, %v", size, err)
	}

	var first, second fitReport
	drinc(t, "fit", given, "--samples", log, "-o", fitted, "--json").want(0).decode(&first)
	if c := first.Commands[0]; first.Status != "refined" || len(first.Plant.A) != 2 || math.Abs(c.Gain-0.7) > 0.02 || math.Abs(c.Late-0.2) > 0.01 || first.InputError == nil {
		t.Errorf("got %+v", first)
	}
	drinc(t, "fit", fitted, "--samples", log, "-o", filepath.Join(folder, "again.yaml"), "--json").want(0).decode(&second)
	if second.Status != "kept" {
		t.Errorf("a second fit changes the model: %q", second.Findings)
	}
}

func TestFitNeedsOnlyThePeriod(t *testing.T) {
	fitted, log := filepath.Join(t.TempDir(), "fitted.yaml"), heaterLog(t, "# the run of U2 on y3\nU_1 [W],y1")
	var report fitReport
	drinc(t, "fit", "--set", "plant.period=0.05", "--samples", log, "-o", fitted, "--json").want(0).decode(&report)
	if report.Status != "identified" || len(report.Plant.A) != 2 || *report.Fit[0] < 95 {
		t.Errorf("got %+v", report)
	}
	drinc(t, "design", fitted, "--samples", log, "-o", filepath.Join(t.TempDir(), "c.json"), "--set", "limits.upper=1 5").want(0)
}

func TestFitRefusesBadInputAndWritesNothing(t *testing.T) {
	fitted, given, log := filepath.Join(t.TempDir(), "fitted.yaml"), saved(t, "robot.yaml", heaterParams), heaterLog(t, "u1,y1")
	for want, args := range map[string][]string{
		"plant.period: missing": {"--samples", log},
		"commands.names":        {"--samples", heaterLog(t, "power,heat"), "--set", "plant.period=1"},
		"no such file":          {"--samples", "absent.csv", "--set", "plant.period=1"},
		"plant.B: missing":      {"--samples", log, "--set", "plant.period=1", "--set", "plant.A=1"},
		"no states":             {"--samples", log, "--set", "plant.period=1", "--set", "cost.over=states"},
		"must end in .png":      {given, "--samples", log, "--report", "fit.pdf"},
		"record of noise":       {paperParams, "--samples", paperSamples},
	} {
		drinc(t, append([]string{"fit", "-o", fitted}, args...)...).want(exitBadInput, want)
	}
	if _, err := os.Stat(fitted); err == nil {
		t.Error("a file was written")
	}
	drinc(t, "fit", given, "--samples", log, "-o", given).want(exitBadInput, "also an input")
}
