package baseline_test

import (
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"drinc/control"
	"drinc/design"
	"drinc/design/baseline"
)

// An integrator is pushed by 0.5 on average. An LQG that knows this pushes back at once.
func ExampleFitLQGWithMean() {
	one := mat.NewDense(1, 1, []float64{1})
	lqg, err := baseline.FitLQGWithMean(design.Problem{
		Plant:   control.Plant{A: one, B: one, C: one, Period: 0.1},
		Weights: mat.NewSymDense(2, []float64{1, 0, 0, 1}),
		Record: design.Record{Runs: []design.Run{{
			W: mat.NewDense(4, 1, []float64{0.4, 0.6, 0.3, 0.7}),
			V: mat.NewDense(4, 1, []float64{0.1, -0.1, -0.1, 0.1}),
		}}},
	})
	if err != nil {
		log.Fatal(err)
	}
	u := lqg.Command([]float64{0})
	fmt.Printf("u = %.2f\n", u[0])
	lqg.Apply(u)
	// Output: u = -0.50
}
