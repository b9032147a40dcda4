package figure

import (
	"math"
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/mat"

	"drinc/control"
	"drinc/model"
)

func TestEstimateShowsBothModelsAndTheBandWithOrWithoutAReplay(t *testing.T) {
	e := model.Estimate{Plant: control.Plant{Period: 1}, Changed: true, Deviation: []float64{1, 1}, Replay: &model.Replay{
		Fit: []float64{50}, Measured: mat.NewDense(3, 1, []float64{0, math.NaN(), 0}),
		Simulated: mat.NewDense(3, 1, []float64{1, 1, 1}), Given: mat.NewDense(3, 1, []float64{2, 2, 2}),
	}}
	for _, hertz := range []float64{0.01, 0.1, 0.4} {
		e.Response = append(e.Response, model.Response{
			Hertz: hertz, Plant: []complex128{complex(1, -hertz)}, Given: []complex128{complex(20, hertz)}, Radius: []float64{5 * hertz}, InputError: math.MaxFloat64,
		})
	}
	path, names := filepath.Join(t.TempDir(), "fit.png"), model.Names{Commands: []string{"u"}, Measurements: []string{"y"}}
	for range 2 {
		if err := WriteEstimate(path, e, names); err != nil {
			t.Fatal(err)
		}
		expectColours(t, path, blue, vermilion, sky)
		e.Replay = nil
	}
	if WriteEstimate(path, e, model.Names{}) == nil {
		t.Error("an estimate was drawn without its names")
	}
}
