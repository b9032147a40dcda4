package controller

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"drinc/internal/probe"
	"drinc/internal/signals"
	"drinc/msgs"
)

// probing is the state of controller/probe.
type probing struct {
	probe *probe.Probe
	stale bool // its parameters may have changed
	on    bool
	until time.Duration // the end of the lease
	// cut says that it was stopped under a lease. Renewing that lease must not start it again.
	cut  bool
	last uint64 // the step count when its signal was last on
	note string // why it stopped
	y    []float64
}

// Probe sets the lease on probing to so many seconds from now, and 0 ends it. It returns a sentence that says what it did.
func (c *Core) Probe(wall time.Duration, seconds float64) (string, error) {
	c.setWall(wall)
	c.checkLease()
	p := &c.probing
	if !(seconds >= 0) || math.IsInf(seconds, 1) {
		return "", fmt.Errorf("seconds is %g, but must be 0 or a positive number", seconds)
	}
	if seconds == 0 {
		c.stopProbe(false, "on request")
		p.cut = false
		return "not probing", nil
	}
	held := p.cut && c.now < p.until
	p.until, p.cut = c.now+signals.Period(min(seconds, 1e9)), held
	switch {
	case held:
		return "", fmt.Errorf("probing has %s; ask for 0 seconds before you start it again", p.note)
	case p.on:
		return fmt.Sprintf("probing for %g s more", seconds), nil
	case c.handover.share() < 1:
		return "", errors.New("another controller has a part in the loop, and only drinc's own commands can be probed: call " + msgs.EngageService + " first")
	case c.state != msgs.Running:
		return "", errors.New("the loop is not running, so it cannot be probed")
	case c.shared():
		return "", errors.New("another publisher may have a part in the loop, so no step would be recorded")
	case p.stale:
		fresh, err := c.config.NewProbe()
		if err != nil {
			return "", err
		}
		p.probe, p.stale = fresh, false
	}
	p.probe.Restart()
	p.on, p.note = true, ""
	c.out.Event(false, "probing: listening to the ordinary motion first")
	return fmt.Sprintf("probing for %g s", seconds), nil
}

func (c *Core) checkLease() {
	if c.probing.on && c.now >= c.probing.until {
		c.stopProbe(false, "because its lease ran out")
	}
}

func (c *Core) stopProbe(warning bool, why string) {
	if p := &c.probing; p.on {
		p.on, p.cut, p.note = false, true, "stopped "+why
		c.out.Event(warning, "probing "+p.note)
	}
}

// addProbe adds the signal to c.u, and reports whether there is one. y has NaN for what was not measured.
func (c *Core) addProbe(y []float64) bool {
	p := &c.probing
	if !p.on || c.now >= p.until || c.shared() {
		return false
	}
	// The estimate is the last step's, as this one's must not delay the command.
	x := c.scratch[:len(c.x)]
	copy(x, c.x)
	for _, i := range c.blend.equilibria.integrals {
		x[i] -= c.blend.planned[i]
	}
	// What the references ask for is no response to the probe.
	return p.probe.Step(x, floats.SubTo(p.y, y, c.blend.leading().Y), c.u) && p.probe.Phase() != probe.Listening
}

// followProbe does what addProbe leaves until the command is out. was is the phase before it.
func (c *Core) followProbe(was probe.Phase) {
	c.checkLease()
	switch p := &c.probing; {
	case !p.on:
	case c.shared():
		c.stopProbe(true, "because another publisher may have a part in the loop")
	case p.probe.Phase() == probe.Stopped:
		c.stopProbe(true, "because "+p.probe.Err().Error())
	case p.probe.Phase() == probe.Steady && was != probe.Steady:
		c.out.Event(false, "probing: the signal has reached its size")
	}
}

func (p *probing) report(status *msgs.ControllerStatus) {
	status.Probing, status.ProbeNote = p.on, p.note
	if p.on {
		status.ProbeSettled, status.ProbeSize, status.ProbeNote = p.probe.Phase() == probe.Steady, slices.Clone(p.probe.Sizes()), p.probe.Note()
	}
}
