package control_test

import (
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"drinc/control"
)

// A controller file runs as a filter on a history. This one brings x' = x + u to rest in one step.
func ExampleFilter() {
	controller, err := control.Parse([]byte(`{
		"format": 1,
		"plant": {"A": [[1]], "B": [[1]], "C": [[1]], "period": 0.1},
		"weights": [[1, 0], [0, 1]],
		"phi": [[1, 0, -1, 0], [-1, 0, 1, -1]],
		"offset": [0, 0],
		"certificate": {}
	}`))
	if err != nil {
		log.Fatal(err)
	}
	filter, err := control.NewFilter(controller, controller.Weights)
	if err != nil {
		log.Fatal(err)
	}
	history, u := control.NewHistory(controller.Plant), make([]float64, 1)
	history.Measure([]float64{2})
	filter.Command(u, history)
	history.Apply(u)
	fmt.Printf("u = %.1f, disk margin %v\n", u[0], controller.Margin(controller.Weights))
	// Output: u = -2.0, disk margin 0.667 (gain 0.5 to 2, or phase ±36.9°)
}

func ExampleLQR() {
	one := mat.NewDense(1, 1, []float64{1})
	gain, err := control.LQR(control.Plant{A: one, B: one, C: one, Period: 0.1}, mat.NewSymDense(2, []float64{1, 0, 0, 1}))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("u = %.3f x\n", gain.At(0, 0))
	// Output: u = -0.618 x
}
