package controller

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"drinc/control"
	"drinc/design"
)

// maxComponents bounds a step's work when swaps come faster than they fade.
const maxComponents = 6

// A component is one controller's share of the command.
type component struct {
	design *Design
	share  float64
}

// A blend computes commands as a cross-fade of controllers. All of them see every
// measurement and applied input, so any can take over at any step.
type blend struct {
	lqg        *control.LQG
	history    *control.History
	components []component // the last is the one being faded to
	target     *setpoint

	part, predicted, rest []float64
}

func newBlend(problem design.Problem) (*blend, error) {
	lqg, err := problem.StartUp()
	if err != nil {
		return nil, err
	}
	target, err := newSetpoint(problem)
	if err != nil {
		return nil, err
	}
	n, m, p := problem.Plant.Dims()
	return &blend{
		lqg: lqg, history: control.NewHistory(problem.Plant), target: target,
		components: append(make([]component, 0, maxComponents), component{share: 1}),
		part:       make([]float64, m), predicted: make([]float64, p), rest: make([]float64, n+m),
	}, nil
}

func (l *blend) lead() *component { return &l.components[len(l.components)-1] }

// observer returns the running design's own observer, or nil under LQG.
func (l *blend) observer() *control.LQG {
	if d := l.lead().design; d != nil {
		return d.observer
	}
	return nil
}

// fadeTo starts a fade from whatever the mix is now.
func (l *blend) fadeTo(d *Design) {
	next := component{design: d}
	if i := slices.IndexFunc(l.components, func(v component) bool { return v.design == d }); i >= 0 {
		next = l.components[i]
		l.components = slices.Delete(l.components, i, i+1)
	} else if len(l.components) == maxComponents {
		slices.SortFunc(l.components, func(a, b component) int { return cmp.Compare(b.share, a.share) })
		l.components[0].share += l.lead().share
		l.components = l.components[:maxComponents-1]
	}
	l.components = append(l.components, next)
	if d != nil {
		d.filter.SetPoint(l.target.equilibrium)
		l.lqg.Estimate(l.rest)
		d.observer.Reset(l.rest)
	}
}

// fade moves so much of the command to the lead.
func (l *blend) fade(by float64) {
	lead := l.lead()
	if lead.share+by > 1-1e-9 {
		l.components[0] = component{lead.design, 1}
		l.components = slices.Delete(l.components, 1, len(l.components))
		return
	}
	shrink := (1 - lead.share - by) / (1 - lead.share)
	for i := range l.components[:len(l.components)-1] {
		l.components[i].share *= shrink
	}
	lead.share += by
}

// retarget hands a changed setpoint to every controller.
func (l *blend) retarget() {
	l.lqg.SetPoint(l.target.equilibrium)
	for _, v := range l.components {
		if v.design != nil {
			v.design.filter.SetPoint(l.target.equilibrium)
		}
	}
}

// restart forgets the past. The plant is taken to have rested at the equilibrium
// nearest to y, or at the operating point if y is nil.
func (l *blend) restart(y []float64) {
	clear(l.rest)
	clear(l.predicted)
	if y != nil {
		l.target.nearest(l.rest, l.predicted, y)
	}
	l.history.Fill(l.predicted, l.rest[len(l.rest)-len(l.part):])
	l.lqg.Reset(l.rest)
	l.fade(1)
	if observer := l.observer(); observer != nil {
		observer.Reset(l.rest)
	}
}

// measure begins a step. Each NaN in y is replaced by its prediction.
func (l *blend) measure(y []float64) {
	if floats.HasNaN(y) {
		l.lqg.Predict(l.predicted)
		for i, value := range y {
			if math.IsNaN(value) {
				y[i] = l.predicted[i]
			}
		}
	}
	l.history.Measure(y)
	l.lqg.Measure(y)
}

func (l *blend) command(u []float64) {
	clear(u)
	for _, v := range l.components {
		if v.design == nil {
			l.lqg.Command(l.part)
		} else {
			v.design.filter.Command(l.part, l.history)
		}
		floats.AddScaled(u, v.share, l.part)
	}
}

// apply ends a step with the y that measure left and the input really applied.
// It sets x to the step's estimate, which need not delay the command.
func (l *blend) apply(x, y, u []float64) {
	l.lqg.Estimate(x)
	l.history.Apply(u)
	l.lqg.Apply(u)
	if observer := l.observer(); observer != nil {
		observer.Measure(y)
		observer.Estimate(x)
		observer.Apply(u)
	}
}
