package figure_test

import (
	"fmt"
	"log"
	"os"
	"path/filepath"

	"drinc/sim/figure"
)

func ExampleStory() {
	story := figure.Story{
		Title: "A swap", Period: 0.05, Label: "position (m)", Limits: []float64{-0.15, 0.15},
		Phases: []figure.Phase{
			{Name: "LQG", Signal: []float64{0.1, -0.2, 0.16}, Cost: []float64{0.1, 0.4, 0.3}},
			{Name: "DRInC", Designed: true, CostBound: 0.1, Signal: []float64{0.05, -0.04}, Cost: []float64{0.03, 0.02}},
		},
	}
	folder, err := os.MkdirTemp("", "story")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(folder) }()
	fmt.Println(story.Write(filepath.Join(folder, "story.png")))
	// Output: <nil>
}
