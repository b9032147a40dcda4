package designer

import (
	"math"
	"slices"
	"testing"

	"drinc/msgs"
	"drinc/node/internal/fixture"
)

const (
	window = 500
	hour   = 180_000 // steps
)

func adaptingRig(t *testing.T, hidden bool) *rig {
	// At radius 0 nothing but the test of significance stands against a false alarm.
	r := newRig(t, values{
		"designer.adapt": true, "designer.adapt_window": window, "designer.capacity": 10 * window, "design.radius": 0.0, "design.stride": 5,
		"limits.lower": nil, "limits.upper": nil, "limits.risk": nil, "noise.lower": nil, "noise.upper": nil,
	})
	r.hidden = hidden
	return r
}

func (r *rig) wantDesigns(whys ...string) {
	r.t.Helper()
	if !slices.Equal(r.whys, whys) {
		r.t.Fatalf("designed because %q, want %q; the last result: %s", r.whys, whys, r.result)
	}
}

const enough, drift = "enough is recorded", "the noise has drifted"

func TestUnchangedHourCausesNoRedesign(t *testing.T) {
	r := adaptingRig(t, false)
	r.play(window - 1)
	r.wantDesigns()
	r.play(hour)
	r.wantDesigns(enough)
}

func TestUnchangedGustsCauseNoRedesign(t *testing.T) {
	r := adaptingRig(t, true)
	config, err := r.config.With(values{"designer.adapt_window": "2000"}) // the default, which is long enough for these gusts
	fixture.Check(t, err)
	r.Configure(config)
	var gust float64
	r.noise = func() float64 { gust = 0.97*gust + 0.1*r.random.NormFloat64(); return gust }
	r.play(hour / 6)
	r.wantDesigns(enough)
}

func TestShiftIsCaughtAndDesignedForFromTheNewNoiseAlone(t *testing.T) {
	for _, hidden := range []bool{false, true} {
		r := adaptingRig(t, hidden)
		r.play(4 * window)
		r.noise = r.bimodal(0.25)
		r.play(2 * window)
		r.wantDesigns(enough, drift)
		if mean := r.latest.Certificate.NoiseMean[1]; math.Abs(mean-0.6) > 0.05 {
			t.Errorf("the new design takes the noise's mean for %v, want 0.6", mean)
		}
		if steps := r.latest.Certificate.Steps; steps < window-1 {
			t.Errorf("the new design is from %d steps", steps)
		}
		r.play(10 * window)
		r.wantDesigns(enough, drift)
	}
}

func TestLouderNoiseIsShownButLeftAloneWithoutAdapt(t *testing.T) {
	r := newRig(t, values{"designer.adapt_window": window, "noise.lower": nil, "noise.upper": nil,
		"limits.lower": nil, "limits.upper": nil, "limits.risk": nil})
	r.noise = func() float64 { return 0.1 * r.random.NormFloat64() }
	r.play(window)
	r.wantDesign(nil)
	r.play(2 * window)
	if s := r.Status(); s.Drifted || !(s.NoiseDistance < s.Radius) {
		t.Errorf("before the change: %+v", s)
	}
	r.noise = func() float64 { return 0.3 * r.random.NormFloat64() }
	r.play(2 * window)
	// Each of 30 entries has moved by 0.2 in standard deviation.
	if s := r.Status(); !s.Drifted || math.Abs(s.NoiseDistance-1.2) > 0.2 {
		t.Errorf("after the change: %+v", s)
	}
	r.wantDesigns()
}

func TestShiftIsCaughtWhenTheCertificateSpeaksOfAStateThatIsNotRecorded(t *testing.T) {
	r := adaptingRig(t, false)
	r.play(window)
	r.hidden = true
	r.play(5 * window)
	r.wantDesigns(enough)
	r.noise = r.bimodal(0.25)
	r.play(2 * window)
	r.wantDesigns(enough, drift)
}

func TestCostFarAboveItsBoundIsADriftThatIsRetriedEverMoreRarely(t *testing.T) {
	r := adaptingRig(t, false)
	r.play(window)
	r.cost = 1.5 * r.latest.Certificate.CostBound
	r.play(2 * window)
	if s := r.Status(); math.Abs(s.CostRatio-1.5) > 1e-9 || s.Drifted {
		t.Errorf("got %+v", s)
	}
	r.cost *= 10
	r.play(18 * window)
	r.wantDesigns(enough, drift, drift, drift, drift, drift)
}

func TestSampleOutsideTheSupportDelaysTheFirstDesignByOneWindow(t *testing.T) {
	r := newRig(t, values{"designer.adapt": true, "designer.adapt_window": 200, "design.radius": 0.01})
	r.play(100)
	r.x[1] += 5
	r.play(300)
	if r.wantDesigns(enough, enough); r.Status().Designs != 1 {
		t.Errorf("got %+v", r.Status())
	}
}

func TestRolledBackDesignsAreRetriedEverMoreRarely(t *testing.T) {
	r := adaptingRig(t, false)
	for range 16 * window / 10 {
		if r.play(10); r.shown.Active != msgs.LQG {
			r.shown = msgs.ControllerStatus{Active: msgs.LQG, Rollbacks: r.shown.Rollbacks + 1}
			r.ControllerStatus(&r.shown)
		}
	}
	r.wantDesigns(enough, enough, enough, enough, enough) // after 1, 2, 4, 8 and 16 windows
}

func TestDistanceOfUnchangedGustsStaysWithinASmallRadiusHoweverLongTheLoopRemembers(t *testing.T) {
	r := newRig(t, values{"noise.lower": nil, "noise.upper": nil, "limits.lower": nil, "limits.upper": nil, "limits.risk": nil})
	var gust float64
	r.noise = func() float64 { gust = 0.97*gust + 0.1*r.random.NormFloat64(); return gust }
	r.play(5000)
	r.shown.SettlingSteps = 300
	r.wantDesign(nil)
	for range 50 {
		if r.play(2000); !(r.Status().NoiseDistance < r.Status().Radius) {
			t.Fatalf("got %+v", r.Status())
		}
	}
	calm := r.noise
	r.noise = func() float64 { return calm() + 1 }
	// Each of three channels has moved by 1, at each of the steps that the loop remembers.
	if r.play(4000); math.Abs(r.Status().NoiseDistance/(3*301)-1) > 0.25 {
		t.Errorf("after a shift: %+v", r.Status())
	}
}

func TestLoadThatOutlastsABatchIsNoDrift(t *testing.T) {
	r := newRig(t, values{"noise.lower": nil, "noise.upper": nil, "limits.lower": nil, "limits.upper": nil, "limits.risk": nil})
	var load float64
	r.noise = func() float64 { load += 0.01*r.random.NormFloat64() - load/600; return load } // three draws a step
	r.play(20_000)
	r.wantDesign(nil)
	for range 200 {
		if r.play(500); r.Status().Drifted {
			t.Fatalf("got %+v", r.Status())
		}
	}
}
