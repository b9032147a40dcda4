package cli

import (
	"path/filepath"
	"testing"

	"drinc/internal/pytools"
)

func TestEveryCommandThatReadsARecordTakesDefinitions(t *testing.T) {
	for _, cmd := range newRoot().Commands() {
		for _, flag := range []string{"samples", "replay", "test"} {
			if cmd.Flags().Lookup(flag) != nil && cmd.Flags().Lookup("msg") == nil {
				t.Errorf("drinc %s has --%s but no --msg", cmd.Name(), flag)
			}
		}
	}
}

func TestSuppliedDefinitionReadsABagWithoutOne(t *testing.T) {
	bag := filepath.Join(t.TempDir(), "bag")
	pytools.Run(t, "testdata/humble_bag.py", bag)
	model := saved(t, "wheel.yaml", `/**:
  ros__parameters:
    plant: {A: "0.5", B: "1", C: "1", period: 0.02}
    cost: {weights: [1.0, 1.0]}
    measurements:
      names: [speed]
      speed: {topic: wheel, type: rig/msg/Wheel, field: speed}
    commands:
      names: [effort]
      effort: {topic: effort, type: std_msgs/msg/Float64, field: data}
`)
	definition := saved(t, "Wheel.msg", "uint8 mode\nfloat64 speed\n")
	drinc(t, "check", model, "--samples", bag).want(2, "no .msg definition of rig/Wheel", "--msg")
	drinc(t, "check", model, "--samples", bag, "--msg", definition).want(0, "19 steps in 1 run", "suggests plant.delay: 1")
	drinc(t, "check", model, "--samples", bag, "--msg", definition, "--set", "plant.delay=1").want(0, "counted as 1 of plant.delay")
}

func TestRecordOfNoStepsIsAnErrorWithItsCause(t *testing.T) {
	for text, cause := range map[string]string{
		"u1,y1\n1,2\n,3\n4,5\n,6\n": "line 3, column u1",
		"run,u1,y1\n1,1,2\n2,3,4\n": "each of its 2 runs",
	} {
		drinc(t, "check", paperParams, "--samples", saved(t, "log.csv", text)).want(2, "the record has no steps", cause)
	}
}
