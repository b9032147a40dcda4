package cli

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
)

// twoTanks has a sensor on the lower tank alone.
const twoTanks = `plant: {A: "0.9 0.2; 0 0.8", B: "0; 1", C: "1 0", period: 1}
cost: {weights: [1, 0.1, 1]}
noise: {guess: [0.02, 0.02, 0.01]}
simulator: {noise: {kind: gaussian}}
`

func tanksWithALog(t *testing.T) (file, log string) {
	file, log = saved(t, "tanks.yaml", twoTanks), filepath.Join(t.TempDir(), "log.csv")
	drinc(t, "simulate", file, "--steps", "600", "--no-states", "-o", log).want(0)
	return file, log
}

func TestCostRadiusAndACutPhiAreReported(t *testing.T) {
	file, log := tanksWithALog(t)
	report, output := designed(t, 0, file, log, "--set", "design.radius=0.01")
	if report.Bounds.CostRadius != 0.01 || report.Bounds.PhiCutShort {
		t.Errorf("got %+v", report.Bounds)
	}
	if text := drinc(t, "show", output).want(0).stdout; strings.Contains(text, "holds further") || strings.Contains(text, "phi") {
		t.Errorf("got %s", text)
	}
	controller, err := loadController(output)
	must(t, err)
	controller.Certificate.CostRadius, controller.Certificate.PhiCutShort = 0.25, true
	data, err := controller.Marshal()
	must(t, err)
	output = saved(t, "wider.json", string(data))

	const cut = "before the response has died out"
	drinc(t, "show", output).want(0, "within a radius of 0.25 reaches it", "distance of 0.01", "holds further, up to a distance of 0.25", cut)
	verify := []string{"verify", file, "--samples", log, "--controller", output}
	drinc(t, verify...).want(0, "for a radius of 0.25", cut)
	var verdict verifyReport
	drinc(t, append(verify, "--json", "--worst-case", log+".worst.csv")...).want(0, "do not reach the cost bound").decode(&verdict)
	if verdict.Radius != 0.01 || verdict.CostRadius != 0.25 || !verdict.PhiCutShort || verdict.CostBound <= report.Bounds.CostBound {
		t.Errorf("got %+v", verdict)
	}
}

func TestInfeasibleAnswerSaysWhenNoSensorShowsTheLimitedState(t *testing.T) {
	file, log := tanksWithALog(t)
	for upper, hidden := range map[string]bool{"[.inf, 0.001, .inf]": true, "[0.001, .inf, .inf]": false} {
		lower := strings.NewReplacer(".inf", "-.inf", "0.001", "-0.001").Replace(upper)
		report, _ := designed(t, exitLimits, file, log, "--set", "limits.upper="+upper, "--set", "limits.lower="+lower,
			"--set", "design.radius=0", "--set", "design.horizon=6", "--set", "design.disk_margin=0")
		if strings.Contains(strings.Join(report.Warnings, ""), "no sensor shows what is limited in x") != hidden {
			t.Errorf("%s: got %q", upper, report.Warnings)
		}
	}
}

func TestCompareSaysWhatScoresOnAnEstimateLeaveOut(t *testing.T) {
	file, log := tanksWithALog(t)
	drinc(t, "simulate", file, "--steps", "4000", "--no-states", "-o", log).want(0) // the error is a sample's, and the tanks are slow
	run := drinc(t, "compare", file, "--samples", log, "--test", log, "--set", "design.radius=0").want(0, "The costs leave out the error")
	var scored, leftOut float64
	_, err := fmt.Sscan(strings.SplitN(run.stdout, "  drinc ", 2)[1], &scored)
	must(t, err)
	_, err = fmt.Sscan(strings.SplitN(run.stdout, "puts at ", 2)[1], &leftOut)
	must(t, err)
	report, _ := designed(t, 0, file, log, "--set", "design.radius=0")
	if leftOut <= 0 || !near(scored+leftOut, report.Bounds.RecordedCost, 0.02) {
		t.Errorf("%g and %g do not make the %g of the certificate", scored, leftOut, report.Bounds.RecordedCost)
	}
}
