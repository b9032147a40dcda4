package experiment_test

import (
	"context"
	"fmt"
	"log"

	"drinc/sim/compare"
	"drinc/sim/experiment"
)

func ExampleRun() {
	result, err := experiment.Run(context.Background(), experiment.Defaults())
	if err != nil {
		log.Fatal(err)
	}
	for _, level := range result.Studies[0].Shifts {
		cost := level.Outcomes[compare.DRInC].Cost
		fmt.Printf("shape %.2f: %.1f ± %.1f\n", level.Shape, cost.Mean, cost.Interval)
	}
}

func ExampleSettings_Check() {
	settings := experiment.Defaults()
	settings.Runs = 250
	fmt.Println(settings.Check())
	// Output: runs must be a multiple of 100 up to 100000, got 250
}
