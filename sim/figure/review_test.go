package figure

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot/plotter"
)

func TestEnvelopeOfALongSignalKeepsItsPeaks(t *testing.T) {
	values := make([]float64, 100_001)
	values[31_415], values[100_000] = -7, 9
	points := envelope(values, 0.5)
	if len(points) > 800 || !slices.Contains(points, plotter.XY{X: 15_707.5, Y: -7}) || !slices.Contains(points, plotter.XY{X: 50_000, Y: 9}) {
		t.Errorf("got %d points: %v", len(points), points)
	}
}

func TestDensityIsPerRootHertz(t *testing.T) {
	const deviation, period = 3, 0.01
	random, rows := rand.New(rand.NewPCG(1, 1)), mat.NewDense(20_000, 1, nil)
	rows.Apply(func(int, int, float64) float64 { return 100 + deviation*random.NormFloat64() }, rows)
	points := columns([]string{"white"})[0].density([]*mat.Dense{rows}, period)
	// The variance is spread evenly up to half the sampling rate.
	if last := points[len(points)-1]; last.X < 40 || last.X > 50 || math.Abs(last.Y/(deviation/math.Sqrt(50))-1) > 0.1 {
		t.Errorf("got %v", last)
	}
}
