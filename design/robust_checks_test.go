package design

import (
	"slices"
	"strings"
	"testing"
	"time"

	"drinc/control"
)

func TestFinalChecksHoldADesignToTheModelsErrors(t *testing.T) {
	p := integrator(0)
	p.ExactModel, p.Radius = false, new(float64)
	// In white noise the design would be the start-up LQG, with no θ to corrupt.
	for k, w := 1, p.Record.Runs[0].W; k < p.Record.Runs[0].Len(); k++ {
		w.Set(k, 1, w.At(k, 1)+0.7*w.At(k-1, 1))
	}
	j := &job{began: time.Now(), iterations: new(int)}
	if err := j.chooseModel(t.Context(), p); err != nil {
		t.Fatal(err)
	}
	tried, err := j.designInfinite(t.Context())
	if err == nil {
		tried.worst, err = tried.certifyCases(t.Context(), tried.controllerAt(tried.outcome.Theta), j.errors.Cases, tried.radii, j.chosen.Scale, false)
	}
	if err != nil {
		t.Fatal(err)
	}
	accept := func(theta []float64, worst worstCase) (*control.Controller, error) {
		a := *tried
		a.worst = &worst
		err := a.accept(t.Context(), a.controllerAt(theta))
		return a.result.Controller, err
	}
	theta, costly, breaking := tried.outcome.Theta, *tried.worst, *tried.worst
	costly.cost, costly.objective, breaking.cvar = 100*costly.cost, 100*costly.objective, 1

	if c, err := accept(theta, costly); err != nil {
		t.Errorf("the result itself is refused: %v", err)
	} else if c.Certificate.CostBound != costly.cost {
		t.Errorf("the bound is %v, but one case costs %v", c.Certificate.CostBound, costly.cost)
	}
	if c, err := accept(theta, breaking); c != nil || err == nil || !strings.Contains(err.Error(), "has a CVaR bound of 1") {
		t.Errorf("a design that breaks a limit in one case gave %v", err)
	}
	// Every θ is stable on the model itself, however large.
	wild := slices.Repeat([]float64{100}, len(theta))
	if c, err := accept(wild, *tried.worst); c != nil || err == nil || !strings.Contains(err.Error(), "through the model's error") {
		t.Errorf("a design that the model's error can destabilise gave %v", err)
	}
}
