package cli

import (
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"testing"
)

const (
	cartPoleParams  = "../../../../params/cartpole.yaml"
	quadrotorParams = "../../../../params/quadrotor.yaml"
)

func TestSimulatedCartPoleMovesFarWithinItsLimits(t *testing.T) {
	var got simulation
	drinc(t, "simulate", cartPoleParams, "--reference", "position=1.5", "--steps", "1600", "--json", "--set", "simulator.rail=3",
		"--set", "simulator.wind.mean=0", "--set", "simulator.wind.gust=0",
		"--set", "limits.lower=[-2, -.inf, -0.08, -.inf, -.inf]", "--set", "limits.upper=[2, .inf, 0.08, .inf, .inf]").want(0).decode(&got)
	if got.Violations > 0 || got.Clamped > 0 || math.Abs(got.Tracking.FinalErrors[0]) > 0.005 || got.Cost > 0.05 {
		t.Errorf("got %+v with %+v", got, got.Tracking)
	}
}

func TestSimulateSaysWhereItStopsShort(t *testing.T) {
	drinc(t, "simulate", quadrotorParams, "--reference", "up=3", "--steps", "100").want(0, "stops short at up = 1.131", "x3 ≤ 0.15")
}

func TestSimulateSaysWhenTheLimitsHoldATrajectoryBack(t *testing.T) {
	path := saved(t, "path.csv", "time,y1\n0,0\n2,1000\n")
	drinc(t, "simulate", paperParams, "--trajectory", path, "--steps", "90", "--set", "limits.upper=[.inf, 3, .inf]").want(0, "held the robot back")
}

func TestSimulatedQuadrotorFollowsAFileInPublishedUnits(t *testing.T) {
	text := "time, east, up\n"
	for k := range 200 {
		text += fmt.Sprintf("%g, %g, %g\n", 0.05*float64(k), 0.05*(1-math.Cos(0.1*float64(k))), 1+0.0005*float64(k))
	}
	var got simulation
	drinc(t, "simulate", quadrotorParams, "--trajectory", saved(t, "path.csv", text), "--steps", "180", "--json",
		"--set", "simulator.wind.mean=0", "--set", "simulator.wind.gust=0").want(0).decode(&got)
	if errors := got.Tracking.Errors; len(errors) != 2 || max(errors[0], errors[1]) > 0.005 {
		t.Errorf("got %+v", got.Tracking)
	}
}

func TestReferencesThatCannotBeFollowedAreRefused(t *testing.T) {
	for want, flags := range map[string][]string{
		"not in measurements.names": {"--reference", "place=1"},
		"NAME=VALUE":                {"--reference", "position=nan"},
		"no input changes angle":    {"--reference", "angle=0.1"},
		"too few inputs":            {"--reference", "position=1", "--reference", "angle=0"},
		"expected a header":         {"--trajectory", saved(t, "path.csv", "0,1\n1,2\n")},
		"row 2: the time goes back": {"--trajectory", saved(t, "path.csv", "time,position\n1,0\n0,1\n")},
	} {
		drinc(t, append([]string{"simulate", cartPoleParams}, flags...)...).want(2, want)
	}
}

func TestExportTakesItsReferencesFromTheParameters(t *testing.T) {
	folder := t.TempDir()
	controller, file := filepath.Join(folder, "controller.json"), cases+"two-masses/params.yaml"
	drinc(t, "design", file, "--samples", cases+"two-masses/samples.csv", "-o", controller).want(0)
	chosen := saved(t, "params.yaml", strings.TrimRight(contentOf(t, file), "\n")+"\n    references: {names: [y2]}\n")
	drinc(t, "export", controller, "--format", "c").want(0, "#define DRINC_REFERENCES 2 ")
	drinc(t, "export", controller, "--format", "c", "--params", chosen).want(0, "#define DRINC_REFERENCES 1 ", "entries {1} of y")
	drinc(t, "export", controller, "--format", "c", "--params", cartPoleParams).want(2, "another plant")
}

func TestAMovingReferenceIsNotLearntAsNoise(t *testing.T) {
	var bounds []float64
	for _, path := range []string{"time,y1\n0,0\n", "time,y1\n0,0\n2,5\n4,-5\n6,5\n"} {
		log, controller := filepath.Join(t.TempDir(), "log.csv"), filepath.Join(t.TempDir(), "controller.json")
		drinc(t, "simulate", paperParams, "--trajectory", saved(t, "path.csv", path), "--steps", "300", "-o", log).want(0)
		drinc(t, "design", paperParams, "--samples", log, "-o", controller).want(0)
		designed, err := loadController(controller)
		must(t, err)
		bounds = append(bounds, designed.Certificate.CostBound)
	}
	if math.Abs(bounds[1]/bounds[0]-1) > 1e-4 {
		t.Errorf("the cost bound is %g at rest, and %g from a record of moves", bounds[0], bounds[1])
	}
}
