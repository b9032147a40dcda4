// Package probe adds random signs to a loop's commands, so that its log shows
// the plant apart from its disturbances. A Probe first listens to the robot's
// ordinary motion, and then sizes each input by the response that it causes.
// It has no clock and does no I/O.
package probe

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"drinc/internal/lti"
)

// Settings are what the user may choose.
type Settings struct {
	// Response is the rms motion that the probe aims to cause, over the ordinary one.
	Response float64
	// Share is the part of the room to each limit, and of each rate, that it may use.
	Share float64
	// Hold is the mean seconds between draws of the signs; 0 suits it to the loop.
	Hold float64
	Seed int
}

// Loop is what is believed of the robot. Signals are deviations from the operating point.
type Loop struct {
	Plant   lti.Plant
	Weights *mat.SymDense
	// Limits·[x; u] ≤ Bounds, the commands' ranges among them. Both may be nil.
	Limits *mat.Dense
	Bounds []float64
	// Rates has the most that each command may change in a second, or +Inf.
	Rates []float64
	// Noise stands in for the ordinary motion of a measurement that does not move at all. It may be nil.
	Noise []float64
	// Measurements has their names, for messages.
	Measurements []string
}

// Phase is how far a probe has come.
type Phase int

// The phases, in order. Sizes still follow the response in Steady, and a probe that grows much is Growing again.
const (
	Listening Phase = iota
	Growing
	Steady
	Stopped
)

func (p Phase) String() string { return [...]string{"listening", "growing", "steady", "stopped"}[p] }

// gentle is the part of the response that a robot gets if it falls without control. Gusts alone may
// bring it near the end of its linear range, and its commands show well at any size.
const gentle = 0.5

// Lengths of time, in holds.
const (
	listenHolds = 80
	stageHolds  = 10 // between changes of size
)

// A Probe is one run of probing around one setpoint. Its steps allocate nothing.
type Probe struct {
	loop     Loop
	settings Settings
	random   *rand.Rand
	model    prediction
	motion   motion
	limits   limits
	sizer    sizer

	phase       Phase
	holds, left int // the holds that have ended, and the steps until the next does
	// held is what each input is heading for in this hold, and signal what it has reached at its rate.
	held, signal []float64
	stop         stop
}

// stop says which measurement or limit ended the probe, and by how much.
type stop struct {
	limit       bool
	index       int
	value, most float64
}

// New returns a probe that is Listening. It fails if the loop has no regulator.
func New(loop Loop, settings Settings) (*Probe, error) {
	model, err := predict(loop, settings.Hold)
	if err != nil {
		return nil, err
	}
	if model.falls {
		settings.Response *= gentle
	}
	p := &Probe{loop: loop, settings: settings, random: rand.New(rand.NewPCG(uint64(settings.Seed), 0x70726f6265)), model: model}
	p.Restart()
	return p, nil
}

// Restart begins another run, with new signs. It is far quicker than New.
func (p *Probe) Restart() {
	_, m := p.loop.Plant.B.Dims()
	outputs, _ := p.loop.Plant.C.Dims()
	*p = Probe{
		loop: p.loop, settings: p.settings, random: p.random, model: p.model,
		motion: newMotion(outputs), limits: newLimits(p.loop), sizer: newSizer(m, outputs),
		held: make([]float64, m), signal: make([]float64, m),
	}
}

// Step adds this period's signal to u, the controller's command before it is clamped. x is the
// estimate of the model's own states, and y the measurement, with NaN for one that was lost. The
// controller must be told the sum as the input that was applied. Step returns false, and leaves u
// alone, from the step at which the response is too large: Err then says why.
func (p *Probe) Step(x, y, u []float64) bool {
	if p.phase == Stopped {
		return false
	}
	p.motion.measure(y)
	p.limits.measure(x, u)
	if p.phase == Listening {
		p.limits.listen(p.half())
	} else if p.tooLarge() {
		p.phase = Stopped
		return false
	}
	if p.left == 0 {
		p.nextHold()
	}
	p.left--
	if k := p.limits.broken(); k >= 0 && p.phase != Listening {
		clear(p.held) // a disturbance may have done it, but this is no time to push
		p.sizer.passed = k
	}
	for j, wanted := range p.held {
		reach := p.settings.Share * p.loop.Rates[j] * p.loop.Plant.Period
		p.signal[j] = max(p.signal[j]-reach, min(wanted, p.signal[j]+reach))
		u[j] += p.signal[j]
	}
	return true
}

// half returns which half of the listening is under way.
func (p *Probe) half() int { return min(1, 2*p.holds/listenHolds) }

func (p *Probe) nextHold() {
	change := p.motion.turn()
	switch {
	case p.phase != Listening:
		p.sizer.observe(p.held, change, p.motion.ordinary)
		if p.holds%stageHolds == 0 {
			p.resize()
			if p.phase = Growing; p.sizer.settled() {
				p.phase = Steady
			}
		}
	case p.holds < listenHolds:
		p.motion.listen(p.half())
	default:
		p.motion.settle(p.loop.Noise)
		p.limits.settle()
		p.begin()
		p.phase = Growing
	}
	p.holds++
	// Holds of one length would leave the spectrum empty at each multiple of their rate.
	spread := p.model.hold / 2
	p.left = p.model.hold - spread + p.random.IntN(2*spread+1)
	for j, size := range p.sizer.sizes {
		p.held[j] = size * float64(2*p.random.IntN(2)-1)
	}
}

func (p *Probe) tooLarge() bool {
	// The largest of a million Gaussian draws is 5 deviations, and a long hold adds half.
	const deviations = 8
	most := deviations * math.Hypot(1, max(1, p.settings.Response))
	for i, ordinary := range p.motion.ordinary {
		if moved := math.Abs(p.motion.latest[i] - p.motion.start[i]); moved > most*ordinary {
			p.stop = stop{false, i, moved, most * ordinary}
			return true
		}
	}
	for k, value := range p.limits.values {
		if furthest := p.limits.furthest(k); !(value <= furthest) {
			p.stop = stop{true, k, value, p.loop.Bounds[k]}
			return true
		}
	}
	return false
}

// Phase returns how far the probe has come.
func (p *Probe) Phase() Phase { return p.phase }

// Sizes returns each input's present amplitude, in a slice that the probe goes on using.
func (p *Probe) Sizes() []float64 { return p.sizer.sizes }

// Hold returns the mean number of steps between draws of the signs.
func (p *Probe) Hold() int { return p.model.hold }

// Note says what bounds the sizes.
func (p *Probe) Note() string {
	switch s := &p.sizer; {
	case p.phase == Listening:
		return "listening to the ordinary motion"
	case p.phase == Growing:
		return "growing"
	case s.binding >= 0:
		name, _ := p.limits.describe(s.binding)
		return "held to probe.share of the room that is left to the limit on " + name
	case s.binding == byRate:
		return "held to probe.share of a command's max_rate"
	case s.binding == byMotion:
		return "held back by the robot's whole motion, which is at times well above the ordinary"
	case s.binding == byModel:
		return "held to a multiple of what the model asks for, since the robot barely responds"
	}
	return "sized for probe.response"
}

// Err says why the probe has Stopped, or is nil.
func (p *Probe) Err() error {
	switch s := p.stop; {
	case p.phase != Stopped:
		return nil
	case s.limit:
		name, sign := p.limits.describe(s.index)
		return fmt.Errorf("the response was too large: %s reached %.3g, and its limit is %.3g", name, sign*s.value, sign*s.most)
	default:
		return fmt.Errorf("the response was too large: %s moved by %.3g within %.2g s, and %.3g is the most that its ordinary motion allows",
			p.loop.Measurements[s.index], s.value, float64(p.model.hold*3/2)*p.loop.Plant.Period, s.most)
	}
}
