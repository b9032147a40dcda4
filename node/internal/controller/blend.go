package controller

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"drinc/control"
	"drinc/design"
)

// maxComponents bounds a step's work when swaps come faster than they fade.
const maxComponents = 6

// A component is one controller's share of the command.
type component struct {
	design *Design
	share  float64
}

// A blend computes commands as a cross-fade of controllers. All of them see every
// measurement and applied input, so any can take over at any step.
type blend struct {
	lqg        *control.LQG
	history    *control.History
	components []component // the last is the one being faded to
	wait       int         // steps until that fade begins
	// standby is what a rollback returns to. It runs without a share, and so keeps its estimate of a load.
	standby *Design
	target  *setpoint

	// equilibrium is the setpoint's [x; u] on the lead's model, and instead the standby's last command.
	equilibrium, instead []float64
	noise                []float64 // of the sensors, as guessed

	part, predicted, rest, applied []float64
}

func newBlend(problem design.Problem) (*blend, error) {
	lqg, err := problem.StartUp()
	if err != nil {
		return nil, err
	}
	target, err := newSetpoint(problem)
	if err != nil {
		return nil, err
	}
	n, m, p := problem.Plant.Dims()
	return &blend{
		lqg: lqg, history: control.NewHistory(problem.Plant), target: target,
		components: append(make([]component, 0, maxComponents), component{share: 1}),
		part:       make([]float64, m), predicted: make([]float64, p), rest: make([]float64, n+m), applied: make([]float64, m),
		equilibrium: make([]float64, n+m), instead: make([]float64, m), noise: guess(&problem)[n:],
	}, nil
}

func (b *blend) lead() *component { return &b.components[len(b.components)-1] }

func (b *blend) indexOf(d *Design) int {
	return slices.IndexFunc(b.components, func(c component) bool { return c.design == d })
}

// fadeTo starts a fade from whatever the mix is now.
func (b *blend) fadeTo(d, standby *Design) {
	b.wait = 0
	// A filter with a state starts as LQG, knowing nothing of a lasting load. It must
	// learn that before it takes over from a design that carries the load.
	if b.start(d) && d.Youla != nil && slices.ContainsFunc(b.components, func(c component) bool { return c.design != nil && c.share > 0 }) {
		b.wait = d.warmUp
	}
	b.start(standby)
	b.standby = standby

	next := component{design: d}
	if i := b.indexOf(d); i >= 0 {
		next = b.components[i]
		b.components = slices.Delete(b.components, i, i+1)
	} else if len(b.components) == maxComponents {
		slices.SortFunc(b.components, func(x, y component) int { return cmp.Compare(y.share, x.share) })
		b.components[0].share += b.lead().share
		b.components = b.components[:maxComponents-1]
	}
	b.components = append(b.components, next)
	b.aim()
}

// start readies a design unless it is running, and reports whether it did.
func (b *blend) start(d *Design) bool {
	if d == nil || d == b.standby || b.indexOf(d) >= 0 {
		return false
	}
	b.seed(d)
	return true
}

// seed starts a design from LQG's estimate.
func (b *blend) seed(d *Design) {
	b.lqg.Estimate(b.rest)
	copy(b.rest[len(b.rest)-len(b.applied):], b.applied)
	z, from := d.model.widened(b.rest), b.lqg
	if d.observer.reset(z); d.Given != nil {
		from = d.model.seed
		from.Reset(z)
	}
	b.history.Start(d.filter, from)
}

// running yields each design that sees the steps.
func (b *blend) running(yield func(*Design) bool) {
	for _, c := range b.components {
		if c.design != nil && !yield(c.design) {
			return
		}
	}
	if b.standby != nil && b.indexOf(b.standby) < 0 {
		yield(b.standby)
	}
}

// fade moves so much of the command to the lead.
func (b *blend) fade(by float64) {
	switch lead := b.lead(); {
	case b.wait > 0:
		b.wait--
	case lead.share+by > 1-1e-9:
		b.endFade()
	default:
		shrink := (1 - lead.share - by) / (1 - lead.share)
		for i := range b.components[:len(b.components)-1] {
			b.components[i].share *= shrink
		}
		lead.share += by
	}
}

func (b *blend) endFade() {
	b.components[0], b.wait = component{b.lead().design, 1}, 0
	b.components = slices.Delete(b.components, 1, len(b.components))
}

// aim is retarget for a new wanted y or a new lead.
func (b *blend) aim() {
	if d := b.lead().design; d != nil {
		d.model.equilibrium(b.equilibrium, b.target.y)
	} else {
		copy(b.equilibrium, b.target.equilibrium)
	}
	b.retarget()
}

// retarget hands a changed setpoint to every controller, as an equilibrium of its own model.
func (b *blend) retarget() {
	b.lqg.SetPoint(b.target.moving)
	for d := range b.running {
		moving := d.model.restAt(b.target.y)
		for _, i := range b.target.integrals {
			moving[i] += b.target.sum(i)
		}
		d.filter.SetPoint(moving)
	}
}

// restart forgets the past, and takes the plant to be still: at y, or at the operating point if y is nil.
func (b *blend) restart(y []float64) {
	b.endFade()
	clear(b.rest)
	clear(b.predicted)
	if y != nil {
		b.target.nearest(b.rest, b.predicted, y)
	}
	b.history.Fill(b.predicted, b.rest[len(b.rest)-len(b.part):])
	if y != nil {
		b.target.displace(b.rest, b.predicted, y)
	}
	b.lqg.Reset(b.rest)
	b.target.clearIntegrals()

	copy(b.applied, b.rest[len(b.rest)-len(b.applied):])
	for d := range b.running {
		b.seed(d)
	}
	if lead := b.lead().design; lead != nil && y != nil {
		// The past is made up, and a design would answer the error as it does a sudden
		// load. So LQG goes first, until a design with a horizon sees only real steps.
		b.components = append(b.components[:0], component{share: 1}, component{design: lead})
		if lead.Youla == nil {
			b.wait = lead.settling
		}
	}
	b.retarget()
}

// measure begins a step. Each NaN in y is replaced by its prediction.
func (b *blend) measure(y []float64) {
	if floats.HasNaN(y) {
		// LQG knows of no load and no fitted model, and a design would take its bias for a jump.
		if d := b.lead().design; d != nil && d.Youla != nil {
			d.observer.predict(b.predicted)
		} else {
			b.lqg.Predict(b.predicted)
		}
		for i, value := range y {
			if math.IsNaN(value) {
				y[i] = b.predicted[i]
			}
		}
	}
	b.history.Measure(y)
	b.lqg.Measure(y)
}

func (b *blend) command(u []float64) {
	clear(u)
	for _, c := range b.components {
		if c.design == nil {
			b.lqg.Command(b.part)
		} else {
			c.design.filter.Command(b.part, b.history)
		}
		floats.AddScaled(u, c.share, b.part)
	}
}

// apply ends a step with the y that measure left and the input really applied. It sets x to the
// running design's estimate, and does all else that need not delay the command.
func (b *blend) apply(x, y, u []float64) {
	if b.standby != nil {
		b.standby.filter.Command(b.instead, b.history) // which also keeps its state current
	} else {
		b.lqg.Command(b.instead)
	}
	if d := b.lead().design; d != nil {
		d.observer.measure(x, y)
	} else {
		b.lqg.Estimate(x)
	}
	for d := range b.running {
		d.observer.apply(y, u)
	}
	copy(b.applied, u)
	b.history.Apply(u)
	b.lqg.Apply(u)
}

// advance moves the setpoint on to the next step, once all that judges this one has seen it.
func (b *blend) advance(x, u []float64, clamped bool) {
	if b.target.advanceIntegrals(x, u, clamped) {
		b.retarget()
	}
}
