package cli

import (
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"drinc/control"
	"drinc/internal/textfile"
	"drinc/internal/tracking"
	"drinc/params"
	"drinc/sim"
)

// A governedPolicy follows references, as the controller node does.
type governedPolicy struct {
	sim.Policy
	config   *params.Config
	governor *tracking.Governor
	chosen   []int
	paths    []tracking.Path

	step                 int
	wanted, u, deviation []float64
	scorer               *sim.Scorer
	squares, sums        []float64
	lagging              int
	steps, latestSteps   int
	short                string
}

// tracked is what simulate prints of references.
type tracked struct {
	Names []string `json:"names"`
	// Errors has the rms of each measurement less its reference, and FinalErrors the mean over the run's last tenth.
	Errors      []float64 `json:"errors"`
	FinalErrors []float64 `json:"final_errors"`
	// Short says, if a reference was out of bounds, where the robot was sent instead.
	Short string `json:"short,omitempty"`
}

// govern returns the policy that follows the references of the flags.
func (o *simulateOptions) govern(policy sim.Policy, controller *control.Controller) (_ *governedPolicy, err error) {
	var names []string
	g := &governedPolicy{Policy: policy, config: o.config, scorer: sim.NewScorer(o.config.Problem.Weights, control.Limits{})}
	if o.trajectory != "" {
		if names, g.paths, err = readTrajectory(o.trajectory); err != nil {
			return nil, fmt.Errorf("%s: %w", o.trajectory, err)
		}
	}
	for _, reference := range o.references {
		name, text, _ := strings.Cut(reference, "=")
		value, err := parseReference(text)
		if err != nil {
			return nil, fmt.Errorf("--reference %s: expected NAME=VALUE, as in position=1.5", reference)
		}
		names, g.paths = append(names, name), append(g.paths, tracking.Path{tracking.At(0, value)})
	}
	if g.chosen, err = o.config.Choose(names); err != nil {
		return nil, fmt.Errorf("the references cannot be followed: %w", err)
	}
	for i, path := range g.paths {
		for k := range path {
			path[k].Value -= o.config.Measurements[g.chosen[i]].OperatingPoint
		}
	}
	loop := o.config.Governed(controller)
	loop.Chosen = g.chosen
	law, err := tracking.NewLaw(loop)
	if err != nil {
		return nil, err
	}
	n, m, _ := o.config.Problem.Plant.Dims()
	g.governor, g.u, g.deviation = law.NewGovernor(), make([]float64, m), make([]float64, n+m)
	g.squares, g.sums = make([]float64, len(names)), make([]float64, len(names))
	return g, nil
}

func parseReference(text string) (float64, error) {
	value, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if err != nil || !(math.Abs(value) < 1e18) {
		return 0, fmt.Errorf("%.40q is not a finite number", text)
	}
	return value, nil
}

// readTrajectory reads a table whose first column is the time.
func readTrajectory(file string) (names []string, paths []tracking.Path, err error) {
	text, err := textfile.Read(file, 64<<20)
	if err != nil {
		return nil, nil, err
	}
	reader := csv.NewReader(strings.NewReader(strings.TrimPrefix(string(text), "\ufeff")))
	reader.Comment, reader.TrimLeadingSpace = '#', true
	rows, err := reader.ReadAll()
	switch {
	case err != nil:
		return nil, nil, err
	case len(rows) < 2 || len(rows[0]) < 2 || !strings.EqualFold(strings.TrimSpace(rows[0][0]), "time"):
		return nil, nil, errors.New(`expected a header such as "time,position", and rows of numbers with commas between them`)
	}
	for _, name := range rows[0][1:] {
		names = append(names, strings.TrimSpace(name))
	}
	paths, values := make([]tracking.Path, len(names)), make([]float64, len(rows[0]))
	for k, row := range rows[1:] {
		before := values[0]
		for i, cell := range row {
			if values[i], err = parseReference(cell); err != nil {
				return nil, nil, fmt.Errorf("row %d: %w", k+1, err)
			}
		}
		if k > 0 && values[0] < before {
			return nil, nil, fmt.Errorf("row %d: the time goes back, from %g to %g", k+1, before, values[0])
		}
		for i := range paths {
			paths[i] = append(paths[i], tracking.At(values[0], values[i+1]))
		}
	}
	return names, paths, nil
}

func (g *governedPolicy) Command(y []float64) []float64 {
	g.wanted = g.governor.Sample(g.wanted, g.paths, float64(g.step)*g.config.Problem.Plant.Period)
	g.governor.Follow(g.wanted)
	g.governor.Step()
	g.step++
	return floats.AddTo(g.u, g.Policy.Command(y), g.governor.Feedforward)
}

func (g *governedPolicy) Reset() {
	g.Policy.Reset()
	g.governor, g.step = g.governor.NewGovernor(), 0
}

// score takes a step's true state, measurement and applied input.
func (g *governedPolicy) score(x, y, u []float64, latest bool) {
	trajectory, deviation := g.governor.Z, g.deviation
	floats.SubTo(deviation[:len(x)], x, trajectory[:len(x)])
	floats.SubTo(deviation[len(x):], u, trajectory[len(trajectory)-len(u):])
	g.scorer.Add(deviation[:len(x)], deviation[len(x):])

	for i, output := range g.chosen {
		miss := y[output] - g.wanted[i]
		if g.squares[i] += miss * miss; latest {
			g.sums[i] += miss
		}
	}
	if g.steps++; latest {
		g.latestSteps++
	}
	if g.governor.Lagging() {
		g.lagging++
	}
	if g.short == "" {
		g.short = g.config.StopsShort(g.governor, g.chosen)
	}
}

func (g *governedPolicy) report() *tracked {
	t := &tracked{Short: g.short}
	for i, output := range g.chosen {
		t.Names = append(t.Names, g.config.Measurements[output].Name)
		t.Errors, t.FinalErrors = append(t.Errors, math.Sqrt(g.squares[i]/float64(g.steps))), append(t.FinalErrors, g.sums[i]/float64(g.latestSteps))
	}
	return t
}
