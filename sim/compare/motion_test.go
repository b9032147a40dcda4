package compare

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"drinc/design"
	"drinc/sim"
)

func TestRecordedMotionIsThatOfAReplayOfTheSameController(t *testing.T) {
	p := loadCase(t, "paper-bimodal")
	noise, _, err := RunsOf(p, p.Record)
	if err != nil {
		t.Fatal(err)
	}
	if motion, _, _ := RecordedOf(p); motion != nil {
		t.Error("a record of noise has a motion")
	}
	p.Plant.Delay = 2
	lqg, err := sim.StartUp(p)
	if err != nil {
		t.Fatal(err)
	}
	steps, _ := noise[0].Dims()
	log, row := design.Run{X: mat.NewDense(steps, 2, nil), Y: mat.NewDense(steps, 1, nil), U: mat.NewDense(steps, 1, nil), Lost: []int{5, steps - 1}}, 0
	sim.Run(sim.Replay(p.Plant, noise[0]), lqg, steps, func(x, y, u []float64) {
		log.X.SetRow(row, x)
		log.Y.SetRow(row, y)
		log.U.SetRow(row, u)
		row++
	})
	log.X.Set(5, 0, 1e6) // a lost row may hold anything
	p.Record.Runs = []design.Run{log}

	// The delay takes two rows from the start. The last is lost, and the one before it has no noise.
	want := noise[:1].Replay(p, lqg)[0].Slice(2, steps-2, 0, 3).(*mat.Dense)
	copy(want.RawRowView(3)[:2], want.RawRowView(2))
	if motion, _, err := RecordedOf(p); err != nil || !mat.Equal(motion[0], want) {
		t.Errorf("got %v, %v", motion, err)
	}
	if replayed, scored := noise.Replay(p, lqg).Score(p), noise.Score(p, lqg); replayed != scored {
		t.Errorf("a motion scores %v, and its replay %v", replayed, scored)
	}
}

func TestUnstableLoopHasNoMargin(t *testing.T) {
	p := loadCase(t, "paper-bimodal")
	lqg, err := sim.StartUp(p)
	if err != nil {
		t.Fatal(err)
	}
	p.Plant.B = mat.NewDense(2, 1, []float64{0, -math.Pi})
	if r := Sensitivity(p, lqg); r.Margin != 0 || r.Frequencies != nil {
		t.Errorf("the margin is %v", r.Margin)
	}
}
