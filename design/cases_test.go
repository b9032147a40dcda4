package design_test

import (
	"context"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"testing"

	"drinc/design"
	"drinc/params"
	"drinc/record"
)

const casesFolder = "../testdata/cases"

func loadCase(t testing.TB, name string) design.Problem {
	t.Helper()
	config, err := params.ReadFile(filepath.Join(casesFolder, name, "params.yaml"), "")
	if err != nil {
		t.Fatal(err)
	}
	p := config.Problem
	p.ExactModel = true
	if p.Record, _, err = record.Read(t.Context(), config, record.Options{}, filepath.Join(casesFolder, name, "samples.csv")); err != nil {
		t.Fatal(err)
	}
	return p
}

func caseNames(t testing.TB) []string {
	t.Helper()
	entries, err := os.ReadDir(casesFolder)
	if err != nil {
		t.Fatal(err)
	}
	var names []string
	for _, entry := range entries {
		if entry.IsDir() {
			names = append(names, entry.Name())
		}
	}
	return names
}

// solve fails the test unless the design ends with the wanted status.
func solve(t testing.TB, p design.Problem, want design.Status) design.Result {
	t.Helper()
	result, err := design.Solve(context.Background(), p, design.Settings{})
	if err != nil {
		t.Fatal(err)
	}
	if result.Status != want {
		t.Fatalf("status is %s (%s), want %s", result.Status, result.Message, want)
	}
	return result
}

func near(t testing.TB, what string, got, want, relative float64) {
	t.Helper()
	if !(math.Abs(got-want) <= relative*math.Abs(want)) {
		t.Errorf("%s is %.10g, want %.10g within %g", what, got, want, relative)
	}
}

type expectation struct {
	Status    design.Status
	Objective *float64
	Between   []float64 `json:"objective_between"`
	Shortfall float64
	Tolerance float64
	Tight     *bool
	Phi       [][]float64
}

func (want expectation) check(t *testing.T, result design.Result) {
	if want.Status == design.Infeasible {
		near(t, "shortfall", result.Infeasibility.Shortfall, want.Shortfall, want.Tolerance)
		return
	}
	got := result.Controller.Certificate
	if want.Objective != nil {
		near(t, "objective", got.Objective, *want.Objective, want.Tolerance)
	} else if got.Objective < want.Between[0]*(1-want.Tolerance) || got.Objective > want.Between[1]*(1+want.Tolerance) {
		t.Errorf("objective is %.10g, want it in %v", got.Objective, want.Between)
	}
	if want.Tight != nil && got.Tight != *want.Tight {
		t.Errorf("tight is %v", got.Tight)
	}
	for i, row := range want.Phi {
		for j, entry := range row {
			if got := result.Controller.Phi.At(i, j); !(math.Abs(got-entry) <= 2e-3) {
				t.Fatalf("phi[%d][%d] is %g, want %g", i, j, got, entry)
			}
		}
	}
}

func TestCasesMatchTheirKnownAnswers(t *testing.T) {
	for _, name := range caseNames(t) {
		t.Run(name, func(t *testing.T) {
			if name == "quadrotor" || name == "cartpole-long" {
				skipUnderRace(t)
			}
			var want expectation
			data, err := os.ReadFile(filepath.Join(casesFolder, name, "expected.json"))
			if err != nil {
				t.Fatal(err)
			}
			if err := json.Unmarshal(data, &want); err != nil {
				t.Fatal(err)
			}
			result := solve(t, loadCase(t, name), want.Status)
			t.Log(result.Iterations, "iterations:", result.Message)
			want.check(t, result)
		})
	}
}

func BenchmarkCases(b *testing.B) {
	for _, name := range caseNames(b) {
		b.Run(name, func(b *testing.B) {
			p := loadCase(b, name)
			for b.Loop() {
				result, err := design.Solve(context.Background(), p, design.Settings{})
				if err != nil || result.Status != design.Optimal && result.Status != design.Infeasible {
					b.Fatal(result.Message, err)
				}
				b.ReportMetric(float64(result.Iterations), "iterations")
			}
		})
	}
}
