package sim

import (
	"gonum.org/v1/gonum/mat"

	"drinc/control"
	"drinc/design"
)

// A Policy is a controller in a simulated loop. Each step is one call of
// Command and then one of Apply.
type Policy interface {
	// Command returns the input for this step's measurement, in a slice of its own.
	Command(y []float64) []float64
	// Apply ends the step with the input that the plant really got.
	Apply(u []float64)
	// Reset forgets the past: the plant is at rest at the origin.
	Reset()
}

// Run closes the loop for some steps, from wherever plant and policy are. It
// shows each step's true state, measurement and applied input to observe, in
// slices that it reuses.
func Run(plant Plant, policy Policy, steps int, observe func(x, y, u []float64)) {
	var x, y []float64
	for range steps {
		state, measurement := plant.Sense()
		x, y = append(x[:0], state...), append(y[:0], measurement...)
		u := plant.Step(policy.Command(y))
		policy.Apply(u)
		observe(x, y, u)
	}
}

// Designed returns the policy that runs a designed controller as the
// controller node would with these cost weights.
func Designed(c *control.Controller, weights *mat.SymDense) (Policy, error) {
	filter, err := control.NewFilter(c, weights)
	if err != nil {
		return nil, err
	}
	_, m, _ := c.Plant.Dims()
	return designed{control.NewHistory(c.Plant), filter, make([]float64, m)}, nil
}

type designed struct {
	*control.History
	filter *control.Filter
	u      []float64
}

func (d designed) Command(y []float64) []float64 {
	d.Measure(y)
	d.filter.Command(d.u, d.History)
	return d.u
}

// StartUp returns the LQG that the controller node runs until there is a design.
func StartUp(problem design.Problem) (Policy, error) {
	lqg, err := problem.StartUp()
	if err != nil {
		return nil, err
	}
	_, m, _ := problem.Plant.Dims()
	return startUp{lqg, make([]float64, m)}, nil
}

type startUp struct {
	*control.LQG
	u []float64
}

func (s startUp) Command(y []float64) []float64 {
	s.Measure(y)
	s.LQG.Command(s.u)
	return s.u
}

func (s startUp) Reset() { s.LQG.Reset(nil) }
