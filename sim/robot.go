package sim

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"drinc/control"
	"drinc/params"
	"drinc/sim/internal/noise"
)

// longestSubstep (s) is short against the fastest motion of either robot.
const longestSubstep = 0.005

// A body is the mechanics of a robot.
type body interface {
	// derive sets rate to dx/dt under the input u and the wind's force (N).
	derive(rate, x, u []float64, wind [3]float64)
	// collide corrects a state that has run into something.
	collide(x []float64)
}

// robot puts a body between real actuators and sensors, in the wind.
type robot struct {
	schedule
	body     body
	model    control.Plant
	settings params.Simulator
	rng      *rand.Rand
	motors   motors

	gusts  [3]noise.Gust
	x, y   []float64
	stages [5][]float64
}

func newRobot(b body, model control.Plant, settings params.Simulator, rng *rand.Rand) *robot {
	n, _, p := model.Dims()
	r := &robot{
		schedule: newSchedule(model.Period, settings), body: b, model: model, settings: settings, rng: rng,
		motors: newMotors(model, settings), x: make([]float64, n), y: make([]float64, p),
	}
	for i := range r.stages {
		r.stages[i] = make([]float64, n)
	}
	r.measure()
	return r
}

func (r *robot) Sense() (x, y []float64) { return r.x, r.y }

func (r *robot) Step(u []float64) []float64 {
	applied := r.motors.command(u)
	for i, limit := range r.settings.ForceLimit {
		applied[i] = max(-limit, min(applied[i], limit))
	}

	// The wind moves on a grid of its own, so a seed gives the same at any delay.
	substeps := math.Ceil(r.model.Period/longestSubstep - 1e-9)
	dt := r.model.Period / substeps
	for i := range int(substeps) {
		wind := r.blow(dt)
		start := float64(i) * dt
		stale := max(0, min(r.motors.partDelay-start, dt))
		r.integrate(start, stale, wind)
		r.integrate(start+stale, dt-stale, wind)
	}
	r.tick()
	r.measure()
	return applied
}

func (r *robot) blow(dt float64) (force [3]float64) {
	weather := r.settings.Weather
	if r.shifted {
		weather = r.settings.Shifted
	}
	for axis := range force {
		force[axis] = weather.Gust * r.gusts[axis].Advance(dt, weather.Duration, weather.Frequency, r.rng)
	}
	force[0] += weather.Mean
	return force
}

// integrate takes one step of the classical Runge-Kutta method, from start seconds into the period.
func (r *robot) integrate(start, dt float64, wind [3]float64) {
	if dt == 0 {
		return
	}
	u := r.motors.over(start, dt)
	k, trial := r.stages[:4], r.stages[4]
	r.body.derive(k[0], r.x, u, wind)
	for i, share := range [3]float64{0.5, 0.5, 1} {
		r.body.derive(k[i+1], floats.AddScaledTo(trial, r.x, share*dt, k[i]), u, wind)
	}
	for i, weight := range [4]float64{1, 2, 2, 1} {
		floats.AddScaled(r.x, weight*dt/6, k[i])
	}
	r.body.collide(r.x)
}

func (r *robot) measure() {
	clear(r.y)
	r.motors.addOutput(r.y, r.x)
	for i, deviation := range r.settings.SensorNoise {
		r.y[i] += deviation * r.rng.NormFloat64()
	}
	for i, count := range r.settings.Resolution {
		if count > 0 {
			r.y[i] = count * math.Round(r.y[i]/count)
		}
	}
}
