package controller

import (
	"maps"
	"math"
	"strings"
	"testing"
	"time"

	"drinc/msgs"
	"drinc/node/internal/fixture"
)

// The ways in which a stack passes its actuator on.
const (
	byPriority = "a mux with priorities"
	bySelect   = "a mux with a service"
	byStopping = "a switch that stops the other"
	byEnable   = "one topic and a switch"
	byHand     = "one topic"
)

var switchingStacks = []string{byPriority, bySelect, byStopping, byEnable}

// A stack is a rig whose plant has a PD controller of its own. The rig's commands are those that reach the actuator.
type stack struct {
	*rig
	kind string

	selected, stopped bool // the switch is on drinc's side; the other is off
	deaf              bool // the switch says yes, and does nothing
	refusal           error
	calls             []func()
	asked             []bool

	bias, lastY float64
	published   int   // by drinc
	quiet       int   // periods since then
	each        []int // how many commands reached the actuator in each period
	replies     []error
}

func newStack(t *testing.T, kind string, changes values) *stack {
	t.Helper()
	all := values{"controller.mode": "listen", "controller.probation": 200}
	maps.Copy(all, changes)
	s := &stack{rig: newRig(t, all), kind: kind, quiet: 100}
	var err error
	s.Core, err = New(s.config, 100, s)
	fixture.Check(t, err)
	link := Link{Shared: kind == byEnable || kind == byHand}
	if kind != byPriority && kind != byHand {
		link.Switch = s.call
	}
	s.Connect(link)
	s.Activate()
	return s
}

// engagedStack has taken over with a design.
func engagedStack(t *testing.T, kind string, changes values) *stack {
	t.Helper()
	s := newStack(t, kind, changes)
	s.Load(s.design(nil))
	s.run(300)
	s.Engage(s.reply)
	s.run(3)
	s.wantPhase(msgs.Engaged)
	return s
}

func (s *stack) reply(_ string, err error) { s.replies = append(s.replies, err) }

// call acts and answers at the end of the period.
func (s *stack) call(take bool, answer func(error)) {
	s.asked = append(s.asked, take)
	s.calls = append(s.calls, func() {
		if s.refusal == nil && !s.deaf {
			s.selected, s.stopped = take, take && s.kind != bySelect
		}
		answer(s.refusal)
	})
}

func (s *stack) Command(step time.Duration, u []float64) time.Duration {
	s.published, s.quiet = s.published+1, 0
	if s.selected || s.kind != bySelect && s.kind != byStopping {
		s.rig.Command(step, u)
	}
	return 0
}

func (s *stack) answer(y float64) {
	u := -0.2*y - 0.6*(y-s.lastY) + s.bias
	if s.lastY = y; s.stopped {
		return
	}
	if !s.selected && (s.kind != byPriority || s.quiet > 0) || s.handover.Shared {
		s.commands = append(s.commands, u)
	}
	s.Overhear(0, s.stamp+period/100, u)
	s.Advance(s.wall)
}

func (s *stack) measure(y float64) {
	s.Arrived(s.stamp)
	s.send(0, y)
}

func (s *stack) settle() {
	for len(s.calls) > 0 {
		call := s.calls[0]
		s.calls = s.calls[1:]
		call()
	}
}

func (s *stack) run(periods int) {
	s.repeat(periods, func(y float64) {
		before := len(s.commands)
		s.quiet++
		s.measure(y)
		s.answer(y)
		s.each = append(s.each, len(s.commands)-before)
		s.settle()
	})
}

// runUntil returns the periods that it took to reach a phase.
func (s *stack) runUntil(phase string, most int) (periods int) {
	s.t.Helper()
	for ; periods < most && s.handover.phase != phase; periods++ {
		s.run(1)
	}
	s.wantPhase(phase)
	return periods
}

func (s *stack) wantPhase(phase string) {
	s.t.Helper()
	if got := s.Status().Handover; got != phase {
		s.t.Fatalf("the controller is %s, want %s; events: %q", got, phase, s.events)
	}
}

// wantReply wants just one, which is a success for "".
func (s *stack) wantReply(part string) {
	s.t.Helper()
	if len(s.replies) != 1 || (s.replies[0] == nil) != (part == "") || part != "" && !strings.Contains(s.replies[0].Error(), part) {
		s.t.Fatalf("the replies are %v, want %q", s.replies, part)
	}
	s.replies = nil
}

func (s *stack) wantSilence(periods int) {
	s.t.Helper()
	before := s.published
	if s.run(periods); s.published != before {
		s.t.Errorf("published %d commands", s.published-before)
	}
}

func (s *stack) wantHeld() {
	s.t.Helper()
	if x := s.state.AtVec(0); !(math.Abs(x) < 20) {
		s.t.Errorf("the plant is at %g; events: %q", x, s.events)
	}
}
