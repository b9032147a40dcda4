package sim

import "math"

const gravity = 9.81 // m/s²

// cartPole is a cart on a rail that carries a point mass on a massless pole.
// Its state is position (m), velocity, the pole's angle from upright towards
// positive position (rad) and its rate. The input is a force on the cart (N),
// and the wind pushes the pole's tip along the rail.
type cartPole struct {
	cartMass, tipMass float64 // kg
	length            float64 // m
	rail              float64 // m from the middle to each end stop; 0 has none
}

func newCartPole(massFactor, rail float64) cartPole {
	return cartPole{cartMass: 1.0 * massFactor, tipMass: 0.2 * massFactor, length: 0.5, rail: rail}
}

func (c cartPole) derive(rate, x, u []float64, wind [3]float64) {
	sin, cos := math.Sincos(x[2])
	swing := c.tipMass * sin * (c.length*x[3]*x[3] - gravity*cos)
	acceleration := (u[0] + wind[0]*sin*sin + swing) / (c.cartMass + c.tipMass*sin*sin)

	rate[0] = x[1]
	rate[1] = acceleration
	rate[2] = x[3]
	rate[3] = (gravity*sin + cos*(wind[0]/c.tipMass-acceleration)) / c.length
}

// collide stops the cart dead at an end of the rail. The tip keeps its
// momentum across the pole.
func (c cartPole) collide(x []float64) {
	if c.rail == 0 || math.Abs(x[0]) <= c.rail {
		return
	}
	x[0] = math.Copysign(c.rail, x[0])
	if x[0]*x[1] > 0 {
		x[3] += math.Cos(x[2]) * x[1] / c.length
		x[1] = 0
	}
}
