package compare_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"drinc/design"
	"drinc/params"
	"drinc/sim"
	"drinc/sim/compare"
)

// All contenders are fitted to a simulated log, and then meet a steady push.
func Example() {
	config, err := params.ReadFile("../../params/paper.yaml", "")
	if err != nil {
		log.Fatal(err)
	}
	problem := config.Problem
	lqg, err := sim.StartUp(problem)
	if err != nil {
		log.Fatal(err)
	}
	var xs, ys, us []float64
	sim.Run(sim.New(config), lqg, 300, func(x, y, u []float64) {
		xs, ys, us = append(xs, x...), append(ys, y...), append(us, u...)
	})
	problem.Record.Runs = []design.Run{{X: mat.NewDense(300, 2, xs), Y: mat.NewDense(300, 1, ys), U: mat.NewDense(300, 1, us)}}

	field, err := compare.Prepare(context.Background(), problem, design.Settings{}, 1)
	if err != nil {
		log.Fatal(err)
	}
	push := mat.NewDense(50, 3, nil)
	push.Apply(func(int, int, float64) float64 { return 0.8 }, push)
	for _, c := range field.Contenders {
		fmt.Printf("%s keeps the limits: %t\n", c.Name, compare.Runs{push}.Score(problem, c.Policy).Violations == 0)
	}
	// Output:
	// drinc keeps the limits: true
	// empirical keeps the limits: true
	// robust keeps the limits: true
	// lqg keeps the limits: false
	// lqg_mean keeps the limits: true
	// dr_lqg keeps the limits: false
	// lqg_observer keeps the limits: false
}
