package controller

import (
	"math"
	"time"

	"drinc/params"
)

// An actuator turns the control law's deviations into commands that may be published.
type actuator struct {
	signals []params.Signal
	period  float64
	out     []float64 // the last command, in published units
	sent    []float64 // the same, as its message held it
}

func newActuator(commands []params.Signal, period float64) *actuator {
	a := &actuator{signals: commands, period: period, out: make([]float64, len(commands)), sent: make([]float64, len(commands))}
	a.makeSafe()
	return a
}

// apply publishes the command for u, and changes u to what is really applied.
func (a *actuator) apply(out Outputs, step time.Duration, u []float64) (clamped bool, latency time.Duration) {
	for i := range a.signals {
		s := &a.signals[i]
		wanted := s.OperatingPoint + u[i]
		reach := s.MaxRate * a.period
		// The bounds come last, so that they win over the rate.
		value := max(a.out[i]-reach, min(a.out[i]+reach, wanted))
		a.out[i] = max(s.Min, min(s.Max, value))
		clamped = clamped || a.out[i] != wanted
	}
	latency = a.publish(out, step)
	for i := range a.signals {
		// More than rounding: the field's type cannot hold the value.
		if math.Abs(a.sent[i]-a.out[i]) > 0.5+1e-6*math.Abs(a.out[i]) {
			a.out[i], clamped = a.sent[i], true
		}
		if point := a.signals[i].OperatingPoint; a.sent[i] != point+u[i] {
			u[i] = a.sent[i] - point
		}
	}
	return clamped, latency
}

func (a *actuator) publish(out Outputs, step time.Duration) (latency time.Duration) {
	copy(a.sent, a.out)
	return out.Command(step, a.sent)
}

// makeSafe sets the safe command, which no bound or rate holds back.
func (a *actuator) makeSafe() {
	for i := range a.signals {
		a.out[i] = a.signals[i].Safe
	}
}
