package control

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"
)

// gaussianLimits limits two signals on both sides, and certifies them for noise of these sizes.
func gaussianLimits(bounds, sizes [2]float64) *Controller {
	c := &Controller{Limits: Limits{Matrix: mat.NewDense(4, 2, []float64{1, 0, -1, 0, 0, 1, 0, -1}), Risk: 0.1}}
	var tail Tail
	for j := range 4 {
		row := make([]float64, 32)
		for s := range row {
			row[s] = sizes[j/2]*distuv.UnitNormal.Quantile(1-0.1*(float64(s)+0.5)/32) - bounds[j/2]
		}
		c.Limits.Bound, tail.Excess = append(c.Limits.Bound, bounds[j/2]), append(tail.Excess, row)
	}
	bound := tail.bound(make([]float64, 4))
	c.Certificate = Certificate{CVaRBound: &bound, Tails: []Tail{tail}}
	return c
}

func TestRoomIsCertifiedAndNotWasted(t *testing.T) {
	c := gaussianLimits([2]float64{0.1, 3}, [2]float64{0.01, 0.3})
	room := c.Room()
	for _, corner := range [][]float64{{room[0], room[2]}, {-room[1], room[2]}, {room[0], -room[3]}, {-room[1], -room[3]}} {
		if bound, holds := c.CVaRBoundAt(corner); !holds {
			t.Errorf("at %v the bound is %g", corner, bound)
		}
	}
	if room[0] < 0.1-3*0.01 || room[2] < 3-3*0.3 {
		t.Errorf("the room %v leaves more than three standard deviations", room)
	}
}

func TestALimitThatBindsTakesNoRoomFromTheOthers(t *testing.T) {
	c := gaussianLimits([2]float64{0.02, 3}, [2]float64{0.01, 0.3})
	if room := c.Room(); math.Max(room[0], room[1]) > 1e-6 || room[2] < 2 {
		t.Errorf("the room is %v", room)
	}
}

func TestATailBetweenTwoIsTheOneThatItsMultiplierWouldGive(t *testing.T) {
	at := func(base float64) Tail {
		return Tail{Base: base, Excess: [][]float64{{-1 + 0.02/base, -2 + 0.02/base}}}
	}
	c := &Controller{Youla: new(Youla), Certificate: Certificate{Tails: []Tail{at(0.4), at(0.025)}}}
	if got, want := c.tails()[2], at(0.1); math.Abs(got.Base-want.Base) > 1e-12 || !floats.EqualApprox(got.Excess[0], want.Excess[0], 1e-12) {
		t.Errorf("got %v, want %v", got, want)
	}
	if c.Youla = nil; len(c.tails()) != 2 {
		t.Error("a design with a horizon may have a bounded support, where that does not hold")
	}
}
