// Command design measures the processor time and the peak memory of whole runs of
// `drinc design` with a horizon: on the larger cases, beside the same program without its
// vectorised kernels, and as the record grows tenfold.
//
// Run it from the project's root with `go run ./bench/design`.
package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"
)

var budget = flag.Duration("budget", 3*time.Second, "how long to repeat each measurement")

func main() {
	flag.Parse()
	folder, err := os.MkdirTemp("", "drinc-bench")
	if err != nil {
		log.Fatal(err)
	}
	err = run(folder)
	_ = os.RemoveAll(folder) // a leftover in the temporary folder does no harm
	if err != nil {
		log.Fatal(err)
	}
}

func run(folder string) error {
	fast, portable := filepath.Join(folder, "fast"), filepath.Join(folder, "portable")
	for program, tags := range map[string]string{fast: "", portable: "purego"} {
		build := exec.Command("go", "build", "-tags="+tags, "-o", program, "./cmd/drinc")
		build.Env, build.Stderr = append(os.Environ(), "CGO_ENABLED=0"), os.Stderr
		if err := build.Run(); err != nil {
			return err
		}
	}
	if err := cases(fast, portable); err != nil {
		return err
	}
	return growth(fast)
}

func caseFile(name, file string) string { return filepath.Join("testdata", "cases", name, file) }

func cases(fast, portable string) error {
	fmt.Println("| Case | Iterations | Processor time | Peak memory | Portable code takes |\n|---|---|---|---|---|")
	for _, name := range []string{"paper-bimodal", "infeasible", "cartpole", "cartpole-margin", "cartpole-long", "quadrotor"} {
		ours, err := measure(fast, name, caseFile(name, "samples.csv"))
		if err != nil {
			return err
		}
		peer, err := measure(portable, name, caseFile(name, "samples.csv"))
		if err != nil {
			return err
		}
		fmt.Printf("| %s | %s | %.1f× |\n", name, ours, peer.seconds/ours.seconds)
	}
	return nil
}

func growth(program string) error {
	fmt.Println("\n| Plant | Windows | Iterations | Processor time | Peak memory | Time, memory grow by |\n|---|---|---|---|---|---|")
	for _, plant := range []struct {
		name            string
		horizon, stride int
		windows         []int
	}{{"paper-beta", 9, 1, []int{100, 1000, 10000}}, {"cartpole", 40, 8, []int{300, 3000}}} {
		var last measurement
		for _, windows := range plant.windows {
			samples := filepath.Join(filepath.Dir(program), "samples.csv")
			if err := resample(samples, plant.name, plant.horizon+1, plant.horizon+1+(windows-1)*plant.stride); err != nil {
				return err
			}
			m, err := measure(program, plant.name, samples)
			if err != nil {
				return err
			}
			ratios := ""
			if last.seconds > 0 {
				ratios = fmt.Sprintf("%.1f×, %.1f×", m.seconds/last.seconds, m.megabytes/last.megabytes)
			}
			fmt.Printf("| %s | %d | %s | %s |\n", plant.name, windows, m, ratios)
			last = m
		}
	}
	return nil
}

// resample writes one run of the given length, made of random stretches of a case's record.
func resample(path, name string, stretch, rows int) error {
	data, err := os.ReadFile(caseFile(name, "samples.csv"))
	if err != nil {
		return err
	}
	source := strings.Split(strings.TrimSpace(string(data)), "\n")
	rng, lines := rand.New(rand.NewPCG(1, 2)), []string{source[0]}
	for len(lines) <= rows {
		for _, line := range source[1+rng.IntN(len(source)-stretch):][:stretch] {
			_, values, _ := strings.Cut(line, ",")
			lines = append(lines, "1,"+values)
		}
	}
	return os.WriteFile(path, []byte(strings.Join(lines[:rows+1], "\n")+"\n"), 0o600)
}

type measurement struct {
	Status             string
	Iterations         int
	seconds, megabytes float64
}

func (m measurement) String() string {
	return fmt.Sprintf("%d (%s) | %.3g s | %.0f MB", m.Iterations, m.Status, m.seconds, m.megabytes)
}

// measure returns the median processor time and the largest memory of repeated runs.
func measure(program, name, samples string) (m measurement, err error) {
	var times []float64
	for began := time.Now(); len(times) == 0 || time.Since(began) < *budget; {
		command := exec.Command(program, "design", caseFile(name, "params.yaml"), "--samples", samples,
			"-o", filepath.Join(filepath.Dir(program), "controller.json"), "--json")
		answer, err := command.Output()
		const infeasible = 3
		if err != nil && command.ProcessState.ExitCode() != infeasible {
			return m, fmt.Errorf("%s: %w: %s", name, err, answer)
		}
		times = append(times, (command.ProcessState.UserTime() + command.ProcessState.SystemTime()).Seconds())
		if err := json.Unmarshal(answer, &m); err != nil {
			return m, err
		}
		m.megabytes = max(m.megabytes, float64(command.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)*1024/1e6)
	}
	slices.Sort(times)
	m.seconds = times[len(times)/2]
	return m, nil
}
