package controller

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// A stretch sums up some steps.
type stretch struct {
	steps int
	cost  float64
	// twin is the twin's cost, and apart that of the difference between it and the robot.
	twin, apart float64
	// repaid is by how much the cost to go fell. Along the LQR transient it equals the cost.
	repaid float64
	moved  bool // the references have, since the baseline. The model's error may differ elsewhere
	// For each measurement, innovations has the squares and drift the values.
	innovations, drift []float64
}

func newStretch(outputs int) stretch {
	return stretch{innovations: make([]float64, outputs), drift: make([]float64, outputs)}
}

func (s *stretch) add(step *stretch) {
	s.steps, s.cost, s.repaid = s.steps+step.steps, s.cost+step.cost, s.repaid+step.repaid
	s.twin, s.apart, s.moved = s.twin+step.twin, s.apart+step.apart, step.moved
	floats.Add(s.innovations, step.innovations)
	floats.Add(s.drift, step.drift)
}

func (s *stretch) clear() {
	clear(s.innovations)
	clear(s.drift)
	*s = stretch{innovations: s.innovations, drift: s.drift}
}

func (s *stretch) mean() float64 { return s.cost / float64(s.steps) }

// alike reports whether the controller before would have done much the same.
func (s *stretch) alike() bool { return s.apart < s.cost/10 }

// A gauge measures moments by one design's estimator and the node's weights, whichever controller ran in them.
// Each controller's cost is that of its deviation from its own trajectory.
type gauge struct {
	design    *Design
	estimator *estimator
	weights   *mat.SymDense
	value     *mat.Dense
	started   bool

	step                   stretch
	z, planned, difference []float64
	wanted                 []float64
	toGo                   float64
}

func newGauge(d *Design, weights *mat.SymDense, value *mat.Dense) *gauge {
	_, _, p := d.Plant.Dims()
	vector := func() []float64 { return make([]float64, weights.SymmetricDim()) }
	return &gauge{
		design: d, estimator: d.observer.clone(), weights: weights, value: value, step: newStretch(p),
		z: vector(), planned: vector(), difference: vector(), wanted: make([]float64, p),
	}
}

// measure returns a moment's figures, and those of the twin unless that is nil.
func (g *gauge) measure(m *moment, twin *twin) *stretch {
	n, fresh := len(m.x), m.first || !g.started
	x := g.z[:n]
	if copy(g.z[copy(g.z, m.x):], m.u); fresh {
		g.estimator.reset(g.design.model.widened(g.z))
	}
	g.estimator.measure(x, m.y)
	g.estimator.apply(m.y, m.u)
	g.step.steps = 1
	copy(g.step.drift, g.estimator.innovation)
	floats.MulTo(g.step.innovations, g.step.drift, g.step.drift)
	unseen := g.design.Certificate.EstimationCost
	if m.measured {
		copy(x, m.x)
		unseen = 0
	}
	g.step.moved = twin != nil && (g.step.moved || g.started && !floats.Equal(g.wanted, m.wanted))
	copy(g.wanted, m.wanted)

	g.design.model.place(g.planned, &m.planned)
	floats.Sub(g.z, g.planned)
	toGo := quadratic(g.value, x)
	if g.step.repaid = 0; g.started {
		g.step.repaid = g.toGo - toGo
	}
	g.step.cost, g.toGo, g.started = quadratic(g.weights, g.z)+unseen, toGo, true

	if twin != nil {
		if m.first {
			twin.reset()
		}
		twin.step(g.difference, m)
		floats.Add(g.difference, g.planned)
		g.design.model.place(g.planned, &m.plannedInstead)
		floats.Sub(g.difference, g.planned)
		floats.Add(g.z, g.difference)
		g.step.twin, g.step.apart = quadratic(g.weights, g.z)+unseen, quadratic(g.weights, g.difference)
	}
	return &g.step
}
