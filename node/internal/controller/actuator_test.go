package controller

import (
	"math"
	"testing"

	"drinc/msgs"
)

func TestRangeWinsOverTheRateLimit(t *testing.T) {
	r := newRig(t, values{"commands.names": "u", "commands.u.min": 2.0, "commands.u.operating_point": 5.0, "commands.u.safe": 0.0, "commands.u.max_rate": 1.0})
	if r.play(1); r.command() != 2 {
		t.Errorf("the first command after a safe one of 0 is %v", r.command())
	}
}

func TestRateLimitStartsFromWhatTheFieldHeld(t *testing.T) {
	r := newRig(t, values{"commands.names": "u", "commands.u.max_rate": 5000.0})
	r.integer = true
	for _, u := range []float64{1000, 1000, 1000, 1000, 0} {
		r.actuator.apply(r, 0, []float64{u})
	}
	if r.command() != 127-100 {
		t.Errorf("published %v", r.commands)
	}
}

func TestCommandThatOverflowsIsReplacedByTheSafeOne(t *testing.T) {
	r := newRig(t, values{"plant.B": "0; 0.001", "cost.weights": "1 4 1e-6", "commands.names": "u", "commands.u.safe": 0.5})
	r.repeat(5, func(float64) { r.send(0, 0) })
	r.garble(1, math.Nextafter(tooLarge, 0))
	r.wantState(msgs.TimedOut)
	if r.wantEvent("overflowed"); r.command() != 0.5 {
		t.Errorf("published %v", r.command())
	}
}
