package experiment_test

import (
	"context"
	"fmt"
	"log"

	"drinc/sim/experiment"
)

func Example() {
	result, err := experiment.Run(context.Background(), experiment.Settings{Seed: 1, Draws: 1, Distributions: 1, Runs: 100})
	if err != nil {
		log.Fatal(err)
	}
	for _, study := range result.Studies {
		fmt.Printf("%s: the certificate holds: %t\n", study.Noise, study.Checks[0].Holds())
	}
	// Output:
	// bimodal: the certificate holds: true
	// beta: the certificate holds: true
}
