package sim_test

import (
	"fmt"
	"log"

	"drinc/params"
	"drinc/sim"
)

// The start-up LQG balances the nonlinear cart-pole for a minute.
func Example() {
	text, err := params.Example("cartpole")
	if err != nil {
		log.Fatal(err)
	}
	config, err := params.Parse(text, "")
	if err != nil {
		log.Fatal(err)
	}
	lqg, err := sim.StartUp(config.Problem)
	if err != nil {
		log.Fatal(err)
	}

	scorer := sim.NewScorer(config.Problem.Weights, config.Problem.Limits)
	sim.Run(sim.New(config), lqg, 12_000, func(x, _, u []float64) { scorer.Add(x, u) })
	fmt.Printf("cost per step: %.2f\n", scorer.Cost())
	// Output: cost per step: 0.05
}
