package probe

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// Over the size that the model asks for, a probe starts at first and ends at last at the most.
	// The robot may be several times stronger than its model, or not answer at all.
	first, last = 0.1, 5
	// A command that has a range may go further within it, to overcome friction.
	lastInRange = 50
	growth      = 1.25 // the most in one stage

	lags   = 40  // the holds over which a response is looked for: a robot that lags may ring for long
	memory = 400 // the holds over which it is averaged
	// A limit's row is taken to swing by so many times its rms. Sums of few signs have short tails.
	crest = 2
	// By chance, a stage's mean square motion reaches so many times its mean.
	burst = 2
	// A size counts as reached once it has gained less than one stage's growth in so many.
	steadyStages = 10
	// retreat is the factor on the sizes after a stage in which a limit was passed.
	retreat = 0.7
)

// A sizer measures each input's response by correlation: the signs are independent
// of each other and of all disturbances. Motions are in units of the ordinary one.
type sizer struct {
	// planned follows wanted slowly, and sizes is that, or less while the motion is too large.
	sizes, planned, wanted, start []float64
	inputs                        []correlation
	// recent is each measurement's mean square motion, of whatever cause, over about a stage, and lasting over five.
	recent, lasting []float64
	peak            float64 // the largest of them, which fades over some thirty stages
	// raised is by how much each measurement's ordinary motion has been corrected since the listening.
	raised []float64
	// binding is the row of the limits that last lowered a size, or one of the constants below.
	binding int
	// passed is a row that went past its limit in this stage, or -1.
	passed int
	// reached has the planned sizes as they were quiet stages ago.
	reached []float64
	quiet   int
}

const (
	byResponse = -1 - iota
	byRate
	byModel
	byMotion
)

type correlation struct {
	past [lags]float64 // the signal in each hold, latest first
	// energy sums the squares of past, and for each measurement, product its motion times past.
	energy  [lags]float64
	product [][lags]float64
	// chance is what product's square would be, for each measurement, if it did not respond.
	chance [][lags]float64
	// power is each measurement's mean square response to size 1, and strength its sum over the model's.
	power    []float64
	strength float64
}

func newSizer(inputs, outputs int) sizer {
	s := sizer{
		sizes: make([]float64, inputs), planned: make([]float64, inputs), wanted: make([]float64, inputs), start: make([]float64, inputs),
		reached: make([]float64, inputs), passed: -1, raised: slices.Repeat([]float64{1}, outputs),
		inputs: make([]correlation, inputs), recent: make([]float64, outputs), lasting: slices.Repeat([]float64{1}, outputs),
	}
	for j := range s.inputs {
		s.inputs[j] = correlation{product: make([][lags]float64, outputs), chance: make([][lags]float64, outputs), power: make([]float64, outputs)}
	}
	return s
}

// observe takes in one hold's signal, and the measurements' change during it.
func (s *sizer) observe(signal, change, ordinary []float64) {
	const keep = 1 - 1.0/memory
	for j := range s.inputs {
		c := &s.inputs[j]
		copy(c.past[1:], c.past[:])
		c.past[0] = signal[j]
		for lag, past := range c.past {
			c.energy[lag] = keep*c.energy[lag] + past*past
			for i := range change {
				term := past * change[i] / ordinary[i]
				c.product[i][lag] = keep*c.product[i][lag] + term
				c.chance[i][lag] = keep*keep*c.chance[i][lag] + term*term
			}
		}
	}
	for i := range change {
		motion := change[i] / ordinary[i]
		s.recent[i] += (motion*motion - s.recent[i]) / stageHolds
		s.lasting[i] += (motion*motion - s.lasting[i]) / (5 * stageHolds)
	}
}

// estimate sets power to the measured response, less its standard error. Or else chance would keep a faint signal faint.
func (c *correlation) estimate() {
	for i := range c.power {
		var sum, variance float64
		for lag, energy := range c.energy {
			// While the signal grows, little of it is old enough to tell of the later lags.
			if energy = max(energy, c.energy[0]/4); energy > 0 {
				sum += (c.product[i][lag]*c.product[i][lag] - c.chance[i][lag]) / (energy * energy)
				chance := c.chance[i][lag] / (energy * energy)
				variance += 2 * chance * chance
			}
		}
		c.power[i] = max(0, sum-math.Sqrt(variance))
	}
}

// modelled returns the sum and the largest of the model's powers for an input.
func (p *Probe) modelled(input int) (sum, largest float64) {
	for i, ordinary := range p.motion.ordinary {
		power := p.model.change[input][i] / (ordinary * ordinary)
		sum, largest = sum+power, max(largest, power)
	}
	return sum, largest
}

// asked returns the size at which the model's response to one input is the wanted one, or 0 if it has none.
func (p *Probe) asked(input int) float64 {
	if _, largest := p.modelled(input); largest > 0 {
		return p.settings.Response / math.Sqrt(largest)
	}
	return 0
}

func (p *Probe) begin() {
	s := &p.sizer
	for j := range s.sizes {
		s.sizes[j], s.inputs[j].strength = p.asked(j), 1
	}
	p.confine(s.sizes)
	floats.Scale(first, s.sizes)
	copy(s.planned, s.sizes)
	copy(s.start, s.sizes)
}

// listenOn corrects the ordinary motion upwards while the signal is too faint to matter, since the listening may have met a lull.
func (p *Probe) listenOn() {
	const faint, pace, mostStep, most = 0.3, 0.15, 1.25, 4
	s := &p.sizer
	for j, size := range s.planned {
		if size*math.Sqrt(s.inputs[j].strength) > faint*p.asked(j) {
			return
		}
	}
	before := floats.Max(s.lasting)
	for i := range s.lasting {
		factor := max(1, min(math.Pow(s.lasting[i], pace), mostStep, most/s.raised[i]))
		p.motion.ordinary[i], s.raised[i] = p.motion.ordinary[i]*factor, s.raised[i]*factor
		s.recent[i], s.lasting[i] = s.recent[i]/(factor*factor), s.lasting[i]/(factor*factor)
		for j := range s.inputs {
			floats.Scale(1/factor, s.inputs[j].product[i][:])
			floats.Scale(1/(factor*factor), s.inputs[j].chance[i][:])
		}
	}
	s.peak *= floats.Max(s.lasting) / before
}

// resize moves the sizes towards those that cause the wanted response.
func (p *Probe) resize() {
	s, aim := &p.sizer, p.settings.Response*p.settings.Response
	p.listenOn()
	s.binding = byResponse
	for j := range s.inputs {
		c := &s.inputs[j]
		c.estimate()
		most := last * p.asked(j)
		if p.limits.ranged(j) {
			most = lastInRange * p.asked(j)
		}
		if s.wanted[j] = math.Sqrt(aim / floats.Max(c.power)); s.wanted[j] > most {
			s.wanted[j], s.binding = most, byModel
		}
		if sum, _ := p.modelled(j); sum > 0 {
			c.strength = max(1, floats.Sum(c.power)/sum)
		}
	}
	for i := range s.recent {
		share(s.wanted, aim, func(j int) float64 { return s.inputs[j].power[i] })
	}
	p.confine(s.wanted)

	// Correlation misses what is not linear or dies slowly, so the whole motion has the last word. Growth goes by
	// its recent peak, or a lull would leave a large signal for the next gust to meet. It slows near the aim,
	// since a robot that rings is late to show its response.
	allowed, now := 1.25*(1+aim), floats.Max(s.recent)
	s.peak = max(now/burst, floats.Max(s.lasting), 0.97*s.peak)
	most := max(0.9, min(growth, math.Pow(allowed/s.peak, 0.2)))
	cause := byMotion
	if s.passed >= 0 {
		most, cause, s.passed = retreat, s.passed, -1
	}
	for j, wanted := range s.wanted {
		if most <= 1.02 && most*s.planned[j] < wanted {
			s.binding = cause
		}
		s.planned[j] = min(max(wanted, s.planned[j]/2), max(most*s.planned[j], s.start[j]))
		// A cut lasts only while the motion does: cuts that built on each other would leave nothing after a gust.
		s.sizes[j] = s.planned[j] * min(1, allowed*burst/now)
	}
}

// settled ends a stage, and reports whether the sizes have stopped growing.
func (s *sizer) settled() bool {
	s.quiet++
	for j, size := range s.planned {
		if size > growth*s.reached[j] {
			s.reached[j], s.quiet = size, 0
		}
	}
	return s.quiet >= steadyStages
}

// confine lowers sizes until they keep to their share of the rates and the limits.
func (p *Probe) confine(sizes []float64) {
	for j, rate := range p.loop.Rates {
		// A change of sign is to be over within a hold.
		if most := p.settings.Share * rate * float64(p.model.hold) * p.loop.Plant.Period / 2; sizes[j] > most {
			sizes[j], p.sizer.binding = most, byRate
		}
	}
	for k := range p.loop.Bounds {
		rms := p.settings.Share * p.limits.room(k) / crest
		if share(sizes, rms*rms, func(j int) float64 { return p.sizer.inputs[j].strength * p.model.level[j][k] }) {
			p.sizer.binding = k
		}
	}
}

// share lowers sizes until Σ power(j)·sizes[j]² is within the budget. The inputs that take the
// most are cut to equal parts, and so one that barely bears on this signal keeps its size.
func share(sizes []float64, budget float64, power func(input int) float64) (lowered bool) {
	part := budget / float64(len(sizes))
	for range sizes {
		spare, large := budget, 0
		for j, size := range sizes {
			if taken := power(j) * size * size; taken > part {
				large++
			} else {
				spare -= taken
			}
		}
		if large == 0 {
			return false
		}
		part = max(0, spare/float64(large))
	}
	for j, size := range sizes {
		if power(j)*size*size > part {
			sizes[j], lowered = math.Sqrt(part/power(j)), true
		}
	}
	return lowered
}
