// Package gazebo holds the cart-pole for Gazebo Harmonic: the world, the bridge's
// configuration, the nodes' parameters, and the wind that blows on it.
package gazebo

import (
	"math/rand/v2"
	"time"

	"drinc/params"
	"drinc/sim/internal/noise"
)

// The ROS topic and type on which the bridge expects the wind's torque.
const (
	GustTopic = "gust"
	GustType  = "std_msgs/msg/Float64"
)

// lever (m) is the height of the pole's tip above its hinge in cartpole.sdf.
const lever = 0.5

// Wind is the simulator's seeded wind on the pole's tip, as a torque on the hinge.
type Wind struct {
	settings params.Simulator
	shifted  bool

	now    time.Duration
	resets uint64
	gust   noise.Gust
	rng    *rand.Rand
}

// NewWind returns the wind that the settings' seed, weathers and shift time describe.
func NewWind(settings params.Simulator) *Wind {
	w := &Wind{settings: settings}
	w.start()
	return w
}

// start gives each run gusts of its own, or a record would hold the same ones twice.
func (w *Wind) start() {
	w.now, w.gust = 0, noise.Gust{}
	w.rng = rand.New(rand.NewPCG(uint64(w.settings.Seed), w.resets))
}

// Shift changes to the second weather for good.
func (w *Wind) Shift() { w.shifted = true }

// Torque moves on to a simulated time, and returns the torque then in N m.
// A time before the last one is a reset of the world.
func (w *Wind) Torque(now time.Duration) float64 {
	now = max(now, 0)
	if now < w.now {
		w.resets++
		w.start()
	}
	weather := w.settings.Weather
	if at := w.settings.ShiftTime; w.shifted || at > 0 && now.Seconds() >= at {
		weather = w.settings.Shifted
	}
	gust := w.gust.Advance((now - w.now).Seconds(), weather.Duration, weather.Frequency, w.rng)
	w.now = now
	return lever * (weather.Mean + weather.Gust*gust)
}
