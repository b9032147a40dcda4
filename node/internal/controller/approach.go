package controller

import "gonum.org/v1/gonum/floats"

// An approach leads the references from where a take-over found the robot, while the other's command fades out.
// Otherwise the first push of a move would count as part of the difference that fades, and act as a load that no limit knows of.
type approach struct {
	// from is the y at which the trajectories set out, and gap is that less the references then.
	from, gap []float64
	left      float64 // the share of the gap that is still open

	eased, near []float64
}

func (a *approach) begin(y []float64, r *references) {
	copy(a.from, y)
	floats.SubTo(a.gap, y, r.y)
	for k, i := range r.chosen {
		a.gap[i] = y[i] - r.paths[k].At(r.now)
	}
}

// ease returns what the governors are to be given: the group's rows, or else a y. Each value stays between
// the start and its reference, which may have changed since. near leads the free measurements likewise, or is nil.
func (a *approach) ease(r *references) (wanted, near []float64) {
	wanted = r.y
	if r.grouped {
		wanted = r.rows
	}
	if a.left == 0 {
		return wanted, nil
	}
	for j, value := range wanted {
		i := j
		if r.grouped {
			i = r.chosen[j%len(r.chosen)]
		}
		a.eased[j] = max(min(value, a.from[i]), min(value+a.left*a.gap[i], max(value, a.from[i])))
	}
	return a.eased[:len(wanted)], floats.ScaleTo(a.near, a.left, a.from)
}
