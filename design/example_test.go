package design_test

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"drinc/control"
	"drinc/design"
)

// A double integrator is pushed by biased noise, and its position must stay within ±6.
func ExampleSolve() {
	rng := rand.New(rand.NewPCG(1, 2))
	noise := design.Run{W: mat.NewDense(500, 2, nil), V: mat.NewDense(500, 1, nil)}
	noise.W.Apply(func(int, int, float64) float64 { return 0.5 * rng.Float64() }, noise.W)
	noise.V.Apply(func(int, int, float64) float64 { return 0.1 * rng.NormFloat64() }, noise.V)

	result, err := design.Solve(context.Background(), design.Problem{
		Plant: control.Plant{
			A: mat.NewDense(2, 2, []float64{1, 1, 0, 1}), B: mat.NewDense(2, 1, []float64{0, 1}),
			C: mat.NewDense(1, 2, []float64{1, 0}), Period: 0.02,
		},
		Weights: mat.NewSymDense(3, []float64{1, 0, 0, 0, 4, 0, 0, 0, 1}),
		Limits:  control.Limits{Matrix: mat.NewDense(2, 3, []float64{1, 0, 0, -1, 0, 0}), Bound: []float64{6, 6}, Risk: 0.1},
		Offset:  true,
		Record:  design.Record{Runs: []design.Run{noise}},
	}, design.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Status, result.Chosen.Auto)
	fmt.Println("limits certified:", *result.Controller.Certificate.CVaRBound <= 0)
	// Output:
	// optimal [scale horizon stride radius disk_margin]
	// limits certified: true
}
