package controller

import (
	"cmp"
	"fmt"
	"math"

	"drinc/msgs"
	"drinc/node/internal/wire"
)

type counts struct {
	steps, clamped, bridged    uint64
	timeouts, swaps, rollbacks uint64
	// The step counts at the last clamp, and at the start of the last transient.
	clampedAt, disturbedAt uint64
}

func (n *counts) step(clamped bool) {
	if n.steps++; clamped {
		n.clamped, n.clampedAt = n.clamped+1, n.steps
	}
}

func (n *counts) clampedWithin(steps uint64) bool {
	return n.clamped > 0 && n.steps-n.clampedAt <= steps
}

func (n *counts) disturb() { n.disturbedAt = n.steps }

// Status returns the status, less its stamp and storage error.
func (c *Core) Status() *msgs.ControllerStatus {
	lead, n := c.blend.lead(), c.counts
	status := &msgs.ControllerStatus{
		State: c.state, Active: lead.design.ID(), Reason: c.reason, Fade: min(lead.share, c.handover.share()), Handover: c.handover.phase,
		Caveat: c.caveat(), Cost: c.meter.recent.value(), ReferenceError: cmp.Or(c.refusal, c.stopsShort()),
		Steps: n.steps, ClampedSteps: n.clamped, BridgedSteps: n.bridged,
		Timeouts: n.timeouts, Swaps: n.swaps, Rollbacks: n.rollbacks,
		ViolatedSteps: c.audit.violations, ViolationRate: c.audit.violationRate.value(), CostRatio: c.audit.costRatio.value(),
		OnProbation: c.onTrial(), Trial: msgs.TrialNone, CostBefore: math.NaN(), CostAfter: math.NaN(),
	}
	if t := c.trial; t != nil {
		status.Trial, status.TrialDesign, status.CostBefore, status.CostAfter = t.outcome, t.design.ID(), t.baseline.cost, t.comparison.ordinary.mean()
	}
	c.probing.report(status)
	status.Certified = status.Caveat == ""
	if d := lead.design; d != nil {
		status.SettlingSteps = uint64(d.settling)
		status.Previous, status.Certificate, status.Details = c.blend.standby.ID(), wire.Certificate(d.Certificate), d.details
	}
	for i, s := range c.config.Measurements {
		status.Reference = append(status.Reference, s.OperatingPoint+c.blend.references.y[i])
	}
	return status
}

// Summary says, for the log, what runs and why.
func (c *Core) Summary() string {
	running := c.blend.lead().design.Summary() + " (" + c.reason + ")"
	switch {
	case c.config.NoModel:
		return "will listen and record; there is no model yet"
	case c.listener != nil:
		return "will listen and record; " + msgs.EngageService + " would run " + running
	}
	return "will run " + running
}

// caveat says why the certificate does not cover the loop now, or nothing if it does.
func (c *Core) caveat() string {
	d, n := c.blend.lead().design, c.counts
	// A step's effect lasts until the loop has settled. At least a second's worth, so that no clamp
	// falls between two status messages.
	memory := uint64(1/c.config.Problem.Plant.Period) + 1
	if d != nil {
		memory = max(memory, uint64(d.settling))
	}
	if fault := cmp.Or(c.rivalry(), c.disagreement()); fault != "" {
		return fault
	}
	switch {
	case !c.handover.drives():
		return "the robot is left to another controller"
	case c.handover.share() < 1:
		return "the hand-over is not over"
	case c.probing.on:
		return "the loop is being probed, and no certificate covers that"
	case n.clampedWithin(memory):
		return "a command was clamped, and no certificate covers a clamped step"
	case d == nil:
		return "LQG has no certificate"
	}
	if bound, holds := d.limitsAt(d.governor.Z); !holds {
		return fmt.Sprintf("the limits are not certified at this point of the trajectory: their CVaR bound there is %.3g", bound)
	}
	switch {
	case c.state != msgs.Running:
		return "the loop is not running"
	case c.blend.lead().share < 1:
		return "the fade from the previous controller is not over"
	case !c.settled():
		return "the loop is still settling after a start, a gap, a swap, a move into the noise's room, a probe or another publisher"
	}
	return ""
}

// disagreement says how the parameters or the facts differ from the running design's certificate.
func (c *Core) disagreement() string {
	if d := c.blend.lead().design; d != nil {
		return cmp.Or(d.mismatch, c.audit.contradiction())
	}
	return ""
}

// settled reports whether a design runs alone, and its loop has forgotten the last disturbance.
func (c *Core) settled() bool {
	lead := c.blend.lead()
	return lead.design != nil && lead.share == 1 && c.counts.steps-c.counts.disturbedAt > uint64(lead.design.settling)
}
