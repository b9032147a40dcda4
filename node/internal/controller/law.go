package controller

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"drinc/control"
	"drinc/design"
)

// maxVoices bounds a step's work when swaps come faster than they fade.
const maxVoices = 6

// A voice is one controller's share of the command.
type voice struct {
	design *Design
	share  float64
}

// A law computes commands as a cross-fade of controllers. All of them see every
// measurement and applied input, so any can take over at any step.
type law struct {
	lqg     *control.LQG
	history *control.History
	voices  []voice // the last is the one being faded to
	target  *setpoint

	part, predicted, rest []float64
}

func newLaw(problem design.Problem) (*law, error) {
	lqg, err := problem.StartUp()
	if err != nil {
		return nil, err
	}
	target, err := newSetpoint(problem)
	if err != nil {
		return nil, err
	}
	n, m, p := problem.Plant.Dims()
	return &law{
		lqg: lqg, history: control.NewHistory(problem.Plant), target: target,
		voices: append(make([]voice, 0, maxVoices), voice{share: 1}),
		part:   make([]float64, m), predicted: make([]float64, p), rest: make([]float64, n+m),
	}, nil
}

func (l *law) lead() *voice { return &l.voices[len(l.voices)-1] }

// observer returns the running design's own observer, or nil under LQG.
func (l *law) observer() *control.LQG {
	if d := l.lead().design; d != nil {
		return d.observer
	}
	return nil
}

// fadeTo starts a fade from whatever the mix is now.
func (l *law) fadeTo(d *Design) {
	next := voice{design: d}
	if i := slices.IndexFunc(l.voices, func(v voice) bool { return v.design == d }); i >= 0 {
		next = l.voices[i]
		l.voices = slices.Delete(l.voices, i, i+1)
	} else if len(l.voices) == maxVoices {
		slices.SortFunc(l.voices, func(a, b voice) int { return cmp.Compare(b.share, a.share) })
		l.voices[0].share += l.lead().share
		l.voices = l.voices[:maxVoices-1]
	}
	l.voices = append(l.voices, next)
	if d != nil {
		d.filter.SetPoint(l.target.equilibrium)
		l.lqg.Estimate(l.rest)
		d.observer.Reset(l.rest)
	}
}

// fade moves so much of the command to the lead.
func (l *law) fade(by float64) {
	lead := l.lead()
	if lead.share+by > 1-1e-9 {
		l.voices[0] = voice{lead.design, 1}
		l.voices = slices.Delete(l.voices, 1, len(l.voices))
		return
	}
	shrink := (1 - lead.share - by) / (1 - lead.share)
	for i := range l.voices[:len(l.voices)-1] {
		l.voices[i].share *= shrink
	}
	lead.share += by
}

// retarget hands a changed setpoint to every controller.
func (l *law) retarget() {
	l.lqg.SetPoint(l.target.equilibrium)
	for _, v := range l.voices {
		if v.design != nil {
			v.design.filter.SetPoint(l.target.equilibrium)
		}
	}
}

// restart forgets the past. The plant is taken to have rested at the equilibrium
// nearest to y, or at the operating point if y is nil.
func (l *law) restart(y []float64) {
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
func (l *law) measure(y []float64) {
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

func (l *law) command(u []float64) {
	clear(u)
	for _, v := range l.voices {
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
func (l *law) apply(x, y, u []float64) {
	l.lqg.Estimate(x)
	l.history.Apply(u)
	l.lqg.Apply(u)
	if observer := l.observer(); observer != nil {
		observer.Measure(y)
		observer.Estimate(x)
		observer.Apply(u)
	}
}
