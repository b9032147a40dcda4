package cli

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"drinc/internal/pytools"
	"drinc/params"
	"drinc/record"
)

type expectation struct {
	Status               string
	Objective, Shortfall *float64
	Between              []float64 `json:"objective_between"`
	Tolerance            float64
	Tight                *bool
	Phi                  [][]float64
}

func near(got, want, tolerance float64) bool { return math.Abs(got-want) <= tolerance*math.Abs(want) }

// designed runs design with --json and returns its report and the path of its output.
func designed(t *testing.T, code int, file, record string, more ...string) (report designReport, output string) {
	t.Helper()
	output = filepath.Join(t.TempDir(), "controller.json")
	drinc(t, append([]string{"design", file, "--samples", record, "-o", output, "--json"}, more...)...).want(code).decode(&report)
	if isRegular(output) != (code == 0) {
		t.Fatalf("exit %d, but a controller file exists: %v", code, isRegular(output))
	}
	return report, output
}

func TestCasesMatchWhatIsExpectedAndVerify(t *testing.T) {
	folders, err := os.ReadDir(cases)
	must(t, err)
	for _, folder := range folders {
		// The design package's tests solve these two, which take long under the race detector.
		if folder.IsDir() && !slices.Contains([]string{"cartpole-long", "quadrotor"}, folder.Name()) {
			t.Run(folder.Name(), func(t *testing.T) { runCase(t, cases+folder.Name()) })
		}
	}
}

func runCase(t *testing.T, folder string) {
	var want expectation
	must(t, json.Unmarshal([]byte(contentOf(t, folder+"/expected.json")), &want))
	file, record := folder+"/params.yaml", folder+"/samples.csv"
	if want.Status == "infeasible" {
		if got, _ := designed(t, exitLimits, file, record); got.Status != "infeasible" || !near(*got.Shortfall, *want.Shortfall, want.Tolerance) {
			t.Errorf("got %s with a shortfall of %g", got.Status, *got.Shortfall)
		}
		return
	}
	got, output := designed(t, 0, file, record)
	if want.Objective != nil {
		want.Between = []float64{*want.Objective, *want.Objective}
	}
	if got.Status != "optimal" || *got.Objective < want.Between[0]*(1-want.Tolerance) || *got.Objective > want.Between[1]*(1+want.Tolerance) {
		t.Errorf("got %s with an objective of %.9g, want %.9g", got.Status, *got.Objective, want.Between)
	}
	var written struct {
		Phi         [][]float64
		Certificate struct{ Tight bool }
	}
	must(t, json.Unmarshal([]byte(contentOf(t, output)), &written))
	if want.Tight != nil && written.Certificate.Tight != *want.Tight {
		t.Errorf("tight is %v", written.Certificate.Tight)
	}
	if want.Phi != nil && floats.Distance(slices.Concat(written.Phi...), slices.Concat(want.Phi...), math.Inf(1)) > 2e-3 {
		t.Errorf("phi is %.4f", written.Phi)
	}
	var verdict verifyReport
	drinc(t, "verify", file, "--samples", record, "--controller", output, "--json").want(0).decode(&verdict)
	if verdict.Status != "verified" || !near(verdict.Objective, *got.Objective, 1e-6) {
		t.Errorf("verify gives %+v", verdict)
	}
}

func TestInfeasibleAnswerNamesWhatWouldWork(t *testing.T) {
	const radius = "design.radius=%g"
	old := saved(t, "controller.json", "old")
	drinc(t, "design", paperParams, "--samples", paperSamples, "-o", old, "--set", fmt.Sprintf(radius, 0.3)).
		want(exitLimits, "shortfall", "binding      x1", "the largest radius")
	if contentOf(t, old) != "old" {
		t.Error("the old controller was replaced")
	}
	report, _ := designed(t, exitLimits, paperParams, paperSamples, "--set", fmt.Sprintf(radius, 0.3))
	designed(t, 0, paperParams, paperSamples, "--set", fmt.Sprintf(radius, *report.LargestRadius))
}

func TestAutoValuesAreReported(t *testing.T) {
	file := saved(t, "least.yaml", `plant: {A: "1 1; 0 1", B: "0; 1", C: "1 0", period: 0.02}`+"\ncost: {weights: [1, 4, 1]}")
	run := drinc(t, "design", file, "--samples", storedLog, "-o", filepath.Join(t.TempDir(), "c.json")).want(0, "gain", "phase")
	if count := strings.Count(run.stdout, "(auto)"); count != 4 {
		t.Errorf("%d values are marked auto in\n%s", count, run.stdout)
	}
}

func TestInterruptAndTimeLimitYieldNoController(t *testing.T) {
	if report, _ := designed(t, exitFailure, paperParams, paperSamples, "--time-limit", "1e-9"); report.Status != "time_limit" || report.Objective != nil {
		t.Errorf("got %+v", report)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	folder := t.TempDir()
	drincWith(ctx, t, "design", paperParams, "--samples", paperSamples, "-o", folder+"/c.json", "--json").want(exitFailure, `"status": "cancelled"`)
	if left, _ := os.ReadDir(folder); len(left) > 0 {
		t.Errorf("left %v", left)
	}
}

func TestBadRecordIsRefusedWithItsPlace(t *testing.T) {
	lines := strings.SplitAfter(contentOf(t, paperSamples), "\n")
	lines[4] = "1,0.1,7.5,0.1\n"
	record := saved(t, "s.csv", strings.Join(lines, ""))
	drinc(t, "design", paperParams, "--samples", record, "-o", record+".json").want(exitBadInput, "s.csv, line 5", "w2", "7.5")
	drinc(t, "design", paperParams, "--samples", record, "-o", record).want(exitBadInput, "also an input")
}

func TestRecordInTwoFilesGivesTheSameDesign(t *testing.T) {
	whole, _ := designed(t, 0, paperParams, paperSamples)
	first, second, _ := strings.Cut(contentOf(t, paperSamples), "\n51,")
	parts, _ := designed(t, 0, paperParams, saved(t, "a.csv", first+"\n"), "--samples", saved(t, "b.csv", "run,w1,w2,v1\n51,"+second+"52,,,\n"))
	if *parts.Objective != *whole.Objective || !strings.Contains(strings.Join(parts.Warnings, ""), "b.csv: left out 1 row") {
		t.Errorf("got %g with warnings %q, want %g", *parts.Objective, parts.Warnings, *whole.Objective)
	}
}

func TestBagGivesTheSameDesignAsItsCSV(t *testing.T) {
	bag := filepath.Join(t.TempDir(), "bag")
	pytools.Run(t, "testdata/log_to_bag.py", storedLog, bag)
	fromCSV, _ := designed(t, 0, "../../../../params/paper.yaml", storedLog)
	fromBag, _ := designed(t, 0, "../../../../params/paper.yaml", bag)
	if *fromBag.Objective != *fromCSV.Objective || fromBag.Bounds.Observer {
		t.Errorf("got %+v, want %+v", fromBag.Bounds, fromCSV.Bounds)
	}
}

func TestWorstCaseFileReachesTheCostBound(t *testing.T) {
	worst := filepath.Join(t.TempDir(), "worst.csv")
	report, output := designed(t, 0, paperParams, paperSamples, "--worst-case", worst)
	config, err := params.ReadFile(paperParams, "")
	must(t, err)
	read, _, err := record.Read(t.Context(), config, record.Options{}, worst)
	must(t, err)
	controller, err := loadController(output)
	must(t, err)
	cost := 0.0
	for _, run := range read.Runs {
		window := slices.Concat(run.W.RawMatrix().Data, run.V.RawMatrix().Data)
		var xu mat.VecDense
		xu.MulVec(controller.Phi, mat.NewVecDense(len(window), window))
		cost += mat.Inner(&xu, controller.Weights, &xu) / float64(len(read.Runs))
	}
	if !near(cost, report.Bounds.CostBound, 1e-6) {
		t.Errorf("the worst case costs %g, but the bound is %g", cost, report.Bounds.CostBound)
	}
}

func TestVerifyFindsWhatIsBroken(t *testing.T) {
	verify := func(setting string) finished {
		return drinc(t, "verify", "../../../../params/paper.yaml", "--samples", storedLog, "--controller", storedController, "--set", setting)
	}
	verify("limits.upper=[3, 64, .inf]").want(exitLimits, "violated", "does not keep the limits")
	verify("design.disk_margin=1.5").want(exitLimits, "1.5 is asked for")
	verify("plant.period=0.021").want(exitBadInput, "is for another plant", "plant.period")
}

func TestFilesOfFormat1StayReadable(t *testing.T) {
	controller, err := loadController(storedController)
	must(t, err)
	var verdict verifyReport
	drinc(t, "verify", "../../../../params/paper.yaml", "--samples", storedLog, "--controller", storedController, "--json").want(0).decode(&verdict)
	if !near(verdict.Objective, controller.Certificate.Objective, 1e-6) {
		t.Errorf("the bound is now %g, but was %g", verdict.Objective, controller.Certificate.Objective)
	}
}

// BenchmarkReadInputs times what design does before it solves.
func BenchmarkReadInputs(b *testing.B) {
	for _, name := range []string{"paper-bimodal", "quadrotor"} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				in := inputs{samples: []string{cases + name + "/samples.csv"}}
				if _, err := in.loadProblem(newRoot(), cases+name+"/params.yaml"); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
