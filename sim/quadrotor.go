package sim

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"
)

// quadrotor is a rigid body near hover, z up. Its state is position (m), roll,
// pitch and yaw (rad), velocity in the world, and angular rate in the body. The
// inputs are thrust beyond the nominal weight (N) and three body torques (N·m).
type quadrotor struct {
	mass    float64 // kg
	inertia r3.Vec  // kg·m², about the body's axes
}

const (
	quadrotorMass = 1.0 // kg
	// The wind acts this far (m) above the centre of mass, so it also tilts.
	pressureHeight = 0.02
)

func newQuadrotor(massFactor float64) quadrotor {
	return quadrotor{
		mass:    quadrotorMass * massFactor,
		inertia: r3.Scale(massFactor, r3.Vec{X: 0.01, Y: 0.01, Z: 0.02}),
	}
}

func (q quadrotor) derive(rate, x, u []float64, wind [3]float64) {
	sinRoll, cosRoll := math.Sincos(x[3])
	sinPitch, cosPitch := math.Sincos(x[4])
	sinYaw, cosYaw := math.Sincos(x[5])
	forward := r3.Vec{X: cosPitch * cosYaw, Y: cosPitch * sinYaw, Z: -sinPitch}
	left := r3.Vec{
		X: sinRoll*sinPitch*cosYaw - cosRoll*sinYaw,
		Y: sinRoll*sinPitch*sinYaw + cosRoll*cosYaw,
		Z: sinRoll * cosPitch,
	}
	up := r3.Cross(forward, left)
	spin := r3.Vec{X: x[9], Y: x[10], Z: x[11]}
	push := r3.Vec{X: wind[0], Y: wind[1], Z: wind[2]}

	copy(rate[0:3], x[6:9])

	turn := spin.Y*sinRoll + spin.Z*cosRoll
	rate[3] = spin.X + turn*sinPitch/cosPitch
	rate[4] = spin.Y*cosRoll - spin.Z*sinRoll
	rate[5] = turn / cosPitch

	thrust := max(0, quadrotorMass*gravity+u[0])
	force := r3.Add(r3.Scale(thrust, up), push)
	rate[6], rate[7], rate[8] = force.X/q.mass, force.Y/q.mass, force.Z/q.mass-gravity

	momentum := r3.Vec{X: q.inertia.X * spin.X, Y: q.inertia.Y * spin.Y, Z: q.inertia.Z * spin.Z}
	gyroscopic := r3.Cross(spin, momentum)
	rate[9] = (u[1] - pressureHeight*r3.Dot(push, left) - gyroscopic.X) / q.inertia.X
	rate[10] = (u[2] + pressureHeight*r3.Dot(push, forward) - gyroscopic.Y) / q.inertia.Y
	rate[11] = (u[3] - gyroscopic.Z) / q.inertia.Z
}

// collide does nothing: the quadrotor hovers far from the ground.
func (quadrotor) collide([]float64) {}
