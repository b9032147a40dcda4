package cli

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"drinc/params"
	"drinc/record"
)

func TestSimulatedLogGivesADesignThatDoesBetterInTheSameSimulation(t *testing.T) {
	folder := t.TempDir()
	log, controller := filepath.Join(folder, "log.csv"), filepath.Join(folder, "controller.json")
	var before, after simulation
	drinc(t, "simulate", paperParams, "--steps", "600", "-o", log, "--json").want(0).decode(&before)
	drinc(t, "design", paperParams, "--samples", log, "-o", controller, "--set", "design.offset=true").want(0)
	drinc(t, "simulate", paperParams, "--steps", "600", "--controller", controller, "--json").want(0).decode(&after)
	if before.Steps != 600 || after.Cost > 0.8*before.Cost {
		t.Errorf("before %+v, after %+v", before, after)
	}
}

func TestReplayOfASimulatedLogRepeatsItsScore(t *testing.T) {
	log := filepath.Join(t.TempDir(), "log.csv")
	var first, again simulation
	// A log's last row has no w.
	drinc(t, "simulate", paperParams, "--steps", "100", "--json").want(0).decode(&first)
	drinc(t, "simulate", paperParams, "--steps", "101", "-o", log).want(0, "101 steps", "bimodal")
	drinc(t, "simulate", paperParams, "--replay", log, "--json").want(0).decode(&again)
	if again.Steps != 100 || math.Abs(again.Cost-first.Cost) > 1e-9 {
		t.Errorf("first %+v, again %+v", first, again)
	}
}

func TestSimulatedCommandsKeepToTheirRangeAndRateInTheLog(t *testing.T) {
	const file = "../../../../params/quadrotor.yaml"
	log := filepath.Join(t.TempDir(), "log.csv")
	var got simulation
	drinc(t, "simulate", file, "--steps", "200", "--no-states", "-o", log, "--json",
		"--set", "commands.thrust.max=10.11", "--set", "commands.thrust.max_rate=2").want(0).decode(&got)
	config, err := params.ReadFile(file, "")
	must(t, err)
	read, _, err := record.Read(t.Context(), config, record.Options{}, log)
	must(t, err)

	run, highest, steepest := read.Runs[0], 0.0, 0.0
	for step := 1; step < run.Len(); step++ {
		highest, steepest = max(highest, run.U.At(step, 0)), max(steepest, math.Abs(run.U.At(step, 0)-run.U.At(step-1, 0)))
	}
	if run.X != nil || got.Clamped == 0 || math.Abs(highest-0.3) > 1e-9 || math.Abs(steepest-0.1) > 1e-9 {
		t.Errorf("thrust up to %g N over hover, in steps up to %g N; %+v", highest, steepest, got)
	}
}

func TestSimulateThatFailsSaysWhyAndWritesNoLog(t *testing.T) {
	log := filepath.Join(t.TempDir(), "log.csv")
	drinc(t, "simulate", paperParams, "-o", log, "--steps", "0").want(exitBadInput, "--steps")
	drinc(t, "simulate", paperParams, "-o", log, "--controller", storedController, "--set", "plant.B=0; 2").
		want(exitBadInput, "another plant")

	tooWeak := saved(t, "weak.yaml", strings.Replace(contentOf(t, paperParams), `"1 1; 0 1"`, `"2 1; 0 2"`, 1)+
		"    commands:\n      names: [push]\n      push: {min: -0.1, max: 0.1}\n")
	drinc(t, "simulate", tooWeak, "-o", log).want(exitFailure, "diverged")
	drinc(t, "simulate", tooWeak, "--steps", "50").want(0, "most commands were clamped")
	if _, err := os.Stat(log); err == nil {
		t.Error("a log was written")
	}
}
