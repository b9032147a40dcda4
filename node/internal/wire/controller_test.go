package wire

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"drinc/control"
	"drinc/msgs"
	"drinc/node/internal/fixture"
)

func parse(request *msgs.LoadRequest) (*control.Controller, error) {
	text, err := File(request)
	if err != nil {
		return nil, err
	}
	return control.Parse(text)
}

func message(t testing.TB, c *control.Controller) msgs.Controller {
	m, err := Message(c)
	fixture.Check(t, err)
	return m
}

func TestControllerSurvivesItsMessageToTheLetter(t *testing.T) {
	for _, changes := range []fixture.Values{nil, {"plant.delay": 1, "limits.lower": nil, "limits.upper": nil, "limits.risk": nil}} {
		c := fixture.Design(t, fixture.Config(t, changes))
		m := message(t, c)
		back, err := parse(&msgs.LoadRequest{Controller: m})
		fixture.Check(t, err)
		want, _ := c.Marshal()
		if got, _ := back.Marshal(); string(got) != string(want) {
			t.Errorf("got %s\nwant %s", got, want)
		}
		if _, cols := c.Phi.Dims(); m.Phi[2*cols+7] != c.Phi.At(2, 7) {
			t.Error("phi is not row by row")
		}
	}
}

func TestSpoiltMessageIsRefusedWithItsCause(t *testing.T) {
	c := fixture.Design(t, fixture.Config(t, nil))
	for want, spoil := range map[string]func(*msgs.LoadRequest){
		"phi is empty":       func(r *msgs.LoadRequest) { r.Controller = msgs.Controller{} },
		"give one":           func(r *msgs.LoadRequest) { r.JSON = "{}" },
		"phi holds a NaN":    func(r *msgs.LoadRequest) { r.Controller.Phi[3] = math.NaN() },
		"phi has 89 numbers": func(r *msgs.LoadRequest) { r.Controller.Phi = r.Controller.Phi[1:] },
		"achiev":             func(r *msgs.LoadRequest) { r.Controller.Phi[3] += 0.01 },
		"not an equilibrium": func(r *msgs.LoadRequest) { r.Controller.Offset[1] = 1 },
		"too large":          func(r *msgs.LoadRequest) { r.Controller.Horizon = math.MaxUint32 },
		"format 3":           func(r *msgs.LoadRequest) { r.Controller.Format = 3 },
		"details must":       func(r *msgs.LoadRequest) { r.Controller.Details = "null" },
		"certificate holds":  func(r *msgs.LoadRequest) { r.Controller.Certificate.Objective = math.Inf(1) },
	} {
		request := &msgs.LoadRequest{Controller: message(t, c)}
		spoil(request)
		if _, err := parse(request); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestFingerprintIgnoresRoundingButNoRealChange(t *testing.T) {
	of := func(changes fixture.Values) string { return Fingerprint(fixture.Config(t, changes).Problem.Plant) }
	if of(nil) != of(fixture.Values{"plant.A": "1 0.9999999999999999; 1e-17 1"}) {
		t.Error("rounding changed the fingerprint")
	}
	for _, changes := range []fixture.Values{{"plant.B": "0; 1.0001"}, {"plant.delay": 1}, {"plant.period": 0.0201}} {
		if of(nil) == of(changes) {
			t.Errorf("%v did not change the fingerprint", changes)
		}
	}
}

func FuzzMessageIsRefusedOrYieldsASoundController(f *testing.F) {
	sound := message(f, fixture.Design(f, fixture.Config(f, nil)))
	f.Add(sound.Details, uint32(9), uint32(2), uint32(0), 0.0)
	f.Add(`{"certificate":null,"Phi":[[1]]}`, uint32(9), uint32(2), uint32(0), 0.0)
	f.Add(`[]`, uint32(math.MaxUint32), uint32(0), uint32(7), 1e308)
	f.Fuzz(func(t *testing.T, details string, horizon, states, delay uint32, offset float64) {
		m := sound
		m.Details, m.Horizon, m.Plant.States, m.Plant.Delay, m.Offset = details, horizon, states, delay, []float64{offset, 0, 0}
		if c, err := parse(&msgs.LoadRequest{Controller: m}); err == nil {
			fixture.Check(t, c.Check())
		}
	})
}

func TestDesignWithoutAHorizonSurvivesItsMessageWithFeedthroughAndDelays(t *testing.T) {
	problem := fixture.Config(t, fixture.Values{"plant.B": "0 1; 1 0", "cost.weights": "1 4 1 1", "noise.guess": "1 1 1",
		"limits.lower": nil, "limits.upper": nil, "limits.risk": nil}).Problem
	problem.Plant.D, problem.Plant.Delays = mat.NewDense(1, 2, []float64{0, 0.5}), []int{2, 0}
	c := fixture.LoadObserver(t, problem, 0.1)
	m := message(t, c)
	back, err := parse(&msgs.LoadRequest{Controller: m})
	fixture.Check(t, err)
	want, _ := c.Marshal()
	if got, _ := back.Marshal(); string(got) != string(want) || m.Format != 2 || m.Horizon <= control.MaxHorizon {
		t.Errorf("a message of format %d and horizon %d gave another file", m.Format, m.Horizon)
	}
}

func TestFingerprintKeepsTheNamesOfStoredRecords(t *testing.T) {
	plant := fixture.Config(t, fixture.Values{"plant.B": "0 1; 1 0", "cost.weights": "1 4 1 1", "plant.delay": 2,
		"limits.lower": nil, "limits.upper": nil, "limits.risk": nil}).Problem.Plant
	const stored = "ff34aec8fa17"
	same, delays, feedthrough := plant, plant, plant
	same.Delay, same.Delays, same.D = 0, []int{2, 2}, mat.NewDense(1, 2, nil)
	delays.Delay, delays.Delays = 0, []int{2, 1}
	feedthrough.D = mat.NewDense(1, 2, []float64{0, 1})
	if Fingerprint(plant) != stored || Fingerprint(same) != stored || Fingerprint(delays) == stored || Fingerprint(feedthrough) == stored {
		t.Errorf("got %s, %s, %s and %s", Fingerprint(plant), Fingerprint(same), Fingerprint(delays), Fingerprint(feedthrough))
	}
}
