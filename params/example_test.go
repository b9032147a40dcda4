package params_test

import (
	"fmt"

	"drinc/params"
)

func ExampleParse() {
	config, err := params.Parse([]byte(`
/**:
  ros__parameters:
    plant: {A: "0 1; 0 0", B: "0; 1", C: "1 0", period: 0.1, continuous: true}
    cost: {weights: [1.0, 4.0, 1.0]}
`), "/controller")
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Printf("%.3f\n", config.Problem.Plant.B.RawMatrix().Data)

	_, err = config.With(map[string]any{"design.radios": 0.1})
	fmt.Println(err)
	// Output:
	// [0.005 0.100]
	// design.radios: unknown key; the nearest is design.radius
}
