package design

import (
	"testing"

	"drinc/internal/dense"
)

func TestHeldOutWindowsComeLaterAndShareNoStepWithTraining(t *testing.T) {
	for _, lengths := range [][]int{{600}, {130, 7, 300, 200}} {
		s := &samples{}
		for _, rows := range lengths {
			s.runs = append(s.runs, dense.New(rows, 1))
		}
		f := &frame{samples: s, horizon: 20, starts: s.windows(20, 3)}
		for part := firstHeldOut; part < parts; part++ {
			training, heldOut := f.split(part)
			if training < len(f.starts)/3 || len(heldOut) < leastWindows {
				t.Fatalf("%d windows to train on and %d held out", training, len(heldOut))
			}
			last := f.starts[training-1]
			for _, w := range heldOut {
				if w.run < last.run || w.run == last.run && w.row <= last.row+f.horizon {
					t.Fatalf("held-out %v meets training %v", w, last)
				}
			}
		}
	}
}
