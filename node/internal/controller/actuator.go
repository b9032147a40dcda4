package controller

import "drinc/params"

// An actuator turns the control law's deviations into commands that may be published.
type actuator struct {
	signals []params.Signal
	period  float64
	out     []float64 // the last command, in published units
}

func newActuator(commands []params.Signal, period float64) *actuator {
	a := &actuator{signals: commands, period: period, out: make([]float64, len(commands))}
	a.makeSafe()
	return a
}

// apply sets the command from u, and changes u to what is really applied.
func (a *actuator) apply(u []float64) (clamped bool) {
	for i := range a.signals {
		s := &a.signals[i]
		wanted := s.OperatingPoint + u[i]
		reach := s.MaxRate * a.period
		// The bounds come last, so that they win over the rate.
		value := max(a.out[i]-reach, min(a.out[i]+reach, wanted))
		a.out[i] = max(s.Min, min(s.Max, value))
		if a.out[i] != wanted {
			u[i], clamped = a.out[i]-s.OperatingPoint, true
		}
	}
	return clamped
}

// makeSafe sets the safe command, which no bound or rate holds back.
func (a *actuator) makeSafe() {
	for i := range a.signals {
		a.out[i] = a.signals[i].Safe
	}
}
