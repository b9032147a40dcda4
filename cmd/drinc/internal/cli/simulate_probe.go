package cli

import (
	"slices"

	"drinc/control"
	"drinc/internal/probe"
	"drinc/params"
	"drinc/sim"
)

// A probedPolicy adds a probe to a policy's commands, as the controller node does on request.
type probedPolicy struct {
	sim.Policy
	probe *probe.Probe
	// observer tells the probe how near the limits are. It may not see the true state, as no robot's does.
	observer *control.LQG
	x, u     []float64
	stopped  error // why, the first time
}

// probing is what simulate prints of a probe.
type probing struct {
	// Sizes has the last amplitude on each command.
	Sizes   []float64 `json:"sizes"`
	Note    string    `json:"note"`
	Stopped bool      `json:"stopped"`
}

func newProbedPolicy(config *params.Config, policy sim.Policy) (*probedPolicy, error) {
	observer, err := config.Problem.StartUp()
	if err != nil {
		return nil, err
	}
	n, m, _ := config.Problem.Plant.Dims()
	p := &probedPolicy{Policy: policy, observer: observer, x: make([]float64, n), u: make([]float64, m)}
	p.probe, err = config.NewProbe()
	return p, err
}

func (p *probedPolicy) Command(y []float64) []float64 {
	copy(p.u, p.Policy.Command(y))
	p.observer.Measure(y)
	p.observer.Estimate(p.x)
	if p.stopped == nil && !p.probe.Step(p.x, y, p.u) {
		p.stopped = p.probe.Err()
	}
	return p.u
}

func (p *probedPolicy) Apply(u []float64) {
	p.Policy.Apply(u)
	p.observer.Apply(u)
}

func (p *probedPolicy) Reset() {
	p.Policy.Reset()
	p.observer.Reset(nil)
	p.probe.Restart()
}

// report returns how the probe ended, and a warning if the log is of little use for a fit.
func (p *probedPolicy) report() (report *probing, warnings []string) {
	report = &probing{Sizes: slices.Clone(p.probe.Sizes()), Note: p.probe.Note(), Stopped: p.stopped != nil}
	if report.Stopped {
		report.Note = "stopped because " + p.stopped.Error()
		return report, []string{"the probe " + report.Note + "; lower probe.response or probe.share"}
	}
	if p.probe.Phase() != probe.Steady {
		return report, []string{"the run ended before the probe had reached its size: raise --steps"}
	}
	return report, nil
}
