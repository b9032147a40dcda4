package params

import "testing"

func TestDefaultsSuitTheRateAndGivenValuesStay(t *testing.T) {
	type spans struct {
		timeout, fade               float64
		probation, window, capacity int
	}
	given := map[string]any{"controller.timeout": 0.005, "controller.fade": 0.0, "controller.probation": int64(0),
		"designer.adapt_window": int64(2000), "designer.capacity": int64(500)}
	for _, c := range []struct {
		period float64
		given  map[string]any
		want   spans
	}{
		{1, nil, spans{5, 25, 1000, 2000, 100_000}},
		{0.02, nil, spans{0.1, 0.5, 1000, 2000, 100_000}},
		{0.001, nil, spans{0.1, 0.5, 20_000, 40_000, 300_000}},
		{0.001, given, spans{0.005, 0, 0, 2000, 500}},
	} {
		config, err := FromValues(map[string]any{"plant.A": "1", "plant.B": "1", "plant.C": "1", "plant.period": c.period, "cost.weights": "1 1"})
		if err == nil {
			config, err = config.With(c.given)
		}
		if err != nil {
			t.Fatal(err)
		}
		got := spans{config.Controller.Timeout, *config.Controller.Fade, config.Controller.Probation, config.Designer.AdaptWindow, config.Designer.Capacity}
		if got != c.want {
			t.Errorf("at a period of %v: got %+v, want %+v", c.period, got, c.want)
		}
	}
}
