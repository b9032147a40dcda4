package probe

import "math"

// motion follows each measurement's change within a hold. Unlike its level, that is
// known after a few seconds of listening, and owes little to a setpoint or a slow load.
type motion struct {
	// latest is the last value that was not lost, and start what that was when the hold began.
	latest, start, change []float64
	// ordinary is the rms change without a probe, once settle has been called.
	ordinary []float64
	halves   [2][]float64 // its squares, summed over each half of the listening
	// count is the smallest step seen while listening: the sensor's resolution, if it has one.
	count   []float64
	settled bool
}

func newMotion(outputs int) motion {
	list := func(value float64) []float64 {
		values := make([]float64, outputs)
		for i := range values {
			values[i] = value
		}
		return values
	}
	return motion{latest: list(math.NaN()), start: list(math.NaN()), change: list(0), ordinary: list(0), halves: [2][]float64{list(0), list(0)}, count: list(math.Inf(1))}
}

func (m *motion) measure(y []float64) {
	for i, value := range y {
		if math.IsNaN(value) {
			continue
		}
		if step := math.Abs(value - m.latest[i]); step > 0 && !m.settled {
			m.count[i] = min(m.count[i], step)
		}
		m.latest[i] = value
	}
}

// turn ends a hold, and returns the changes during it.
func (m *motion) turn() []float64 {
	for i, value := range m.latest {
		if m.change[i] = value - m.start[i]; math.IsNaN(m.change[i]) {
			m.change[i] = 0
		}
		m.start[i] = value
	}
	return m.change
}

func (m *motion) listen(half int) {
	for i, change := range m.change {
		m.halves[half][i] += change * change
	}
}

// settle ends the listening. The calmer half caps the result, as a start or a push is no ordinary motion.
func (m *motion) settle(noise []float64) {
	// For a measurement that stands still, and whose noise nobody has guessed: a millimetre or a milliradian.
	const assumed = 1e-3
	m.settled = true
	for i := range m.ordinary {
		first, second := m.halves[0][i], m.halves[1][i]
		sum := min((first+second)/2, 1.5*min(first, second))
		switch {
		case !math.IsInf(m.count[i], 1):
			m.ordinary[i] = max(math.Sqrt(sum/(listenHolds/2)), m.count[i])
		case noise != nil && noise[i] > 0:
			m.ordinary[i] = math.Sqrt2 * noise[i]
		default:
			m.ordinary[i] = assumed
		}
	}
}
