package demo

import (
	"context"
	"fmt"
	"slices"
	"sort"
	"sync"
	"time"

	"drinc/msgs"
)

// A tape collects what the nodes publish, for a script on another goroutine.
type tape struct {
	mu      sync.Mutex
	changed chan struct{}

	steps      []*msgs.Step // the simulator's truth
	phases     []phase
	controller msgs.ControllerStatus
	designer   msgs.DesignerStatus
}

// A phase is a stretch under one controller and one wind.
type phase struct {
	from        time.Duration // simulated
	controller  string
	certificate msgs.Certificate
	tuning      bool // the goal is under way, and has yet to load its design
	shifted     bool // the wind has changed
	adapted     bool // and the controller was designed after that
}

func newTape() *tape { return &tape{changed: make(chan struct{}, 1)} }

func (t *tape) edit(f func()) {
	t.mu.Lock()
	defer t.mu.Unlock()
	f()
	select {
	case t.changed <- struct{}{}:
	default:
	}
}

// until waits for a condition on the tape.
func (t *tape) until(ctx context.Context, what string, holds func() bool) error {
	for {
		t.mu.Lock()
		done := holds()
		t.mu.Unlock()
		if done {
			return nil
		}
		select {
		case <-t.changed:
		case <-ctx.Done():
			return fmt.Errorf("while waiting for %s: %w", what, context.Cause(ctx))
		}
	}
}

func (t *tape) hearStep(step *msgs.Step) { t.edit(func() { t.steps = append(t.steps, step) }) }

func (t *tape) hearDesigner(status *msgs.DesignerStatus) { t.edit(func() { t.designer = *status }) }

func (t *tape) hearController(status *msgs.ControllerStatus) {
	t.edit(func() {
		t.controller = *status
		if now := t.current(); status.Active != now.controller {
			isNew := !slices.ContainsFunc(t.phases, func(p phase) bool { return p.controller == status.Active })
			t.phases = append(t.phases, phase{status.Stamp, status.Active, status.Certificate, false, now.shifted, now.shifted && isNew})
		}
	})
}

// split begins a phase that differs from the current one by change.
func (t *tape) split(change func(*phase)) {
	t.edit(func() {
		next := t.current()
		next.from = t.steps[len(t.steps)-1].Stamp
		change(&next)
		t.phases = append(t.phases, next)
	})
}

func (t *tape) current() phase {
	if len(t.phases) == 0 {
		return phase{}
	}
	return t.phases[len(t.phases)-1]
}

// lasted reports whether the current phase has so many steps.
func (t *tape) lasted(steps int) bool { return len(t.steps)-t.first(len(t.phases)-1) >= steps }

func (t *tape) stepsOf(i int) []*msgs.Step { return t.steps[t.first(i):max(t.first(i), t.first(i+1))] }

// first returns the index of a phase's first step. It goes by stamps, as topics arrive at their own pace.
func (t *tape) first(i int) int {
	switch {
	case i <= 0:
		return 0
	case i >= len(t.phases):
		return len(t.steps)
	}
	return sort.Search(len(t.steps), func(k int) bool { return t.steps[k].Stamp >= t.phases[i].from })
}

// missed counts the steps that the simulator made without a command for them.
func (t *tape) missed() uint64 { return t.steps[len(t.steps)-1].Run }

func (p phase) designed() bool { return p.controller != msgs.LQG }

func (p phase) name() string {
	switch {
	case p.tuning:
		return "LQG, probing"
	case !p.designed():
		return "LQG"
	case p.adapted:
		return "DRInC, adapted"
	case p.shifted:
		return "DRInC, new wind"
	}
	return "DRInC"
}
