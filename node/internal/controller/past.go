package controller

// A moment is what a trial needs to know of one step.
type moment struct {
	y, u   []float64
	x      []float64 // the running design's estimate, or the states if they were measured
	wanted []float64 // the references
	// instead is what the standby would have commanded.
	instead []float64
	// These are on the trajectories of the lead and of the standby.
	planned, plannedInstead point

	lead      string  // the controller that was being faded to
	share     float64 // its part of the command
	shared    bool    // another publisher may have had a part too
	restarted bool
	first     bool // it does not follow the moment before, after a restart or a probe
	measured  bool
}

func newMoments(count, n, m, p int) []moment {
	moments, values := make([]moment, count), make([]float64, count*(3*n+4*m+4*p))
	take := func(size int) (part []float64) {
		part, values = values[:size:size], values[size:]
		return part
	}
	for i := range moments {
		moments[i] = moment{
			y: take(p), u: take(m), x: take(n), wanted: take(p), instead: take(m),
			planned: point{take(p), take(n + m)}, plannedInstead: point{take(p), take(n + m)},
		}
	}
	return moments
}

// A past is a ring of the latest moments. It leaves out the probed ones, so it still
// shows the robot's ordinary motion after any length of probing.
type past struct {
	ring  []moment
	count uint64 // of all that were ever added
	gap   bool
}

func (p *past) at(index uint64) *moment { return &p.ring[index%uint64(len(p.ring))] }

func (p *past) oldest() uint64 { return p.count - min(p.count, uint64(len(p.ring))) }

// add takes a step that the recorder has finished, with its measured states if there are any.
func (p *past) add(step *waitingStep, x []float64, integrals []int) {
	if step.Probed {
		p.gap = true
		return
	}
	from, to := &step.moment, p.at(p.count)
	copy(to.y, from.y)
	copy(to.u, from.u)
	copy(to.x, from.x)
	copy(to.wanted, from.wanted)
	to.planned.set(&from.planned)
	to.plannedInstead.set(&from.plannedInstead)
	copy(to.instead, from.instead)
	to.lead, to.share, to.shared = from.lead, from.share, step.withheld
	to.restarted, to.first, to.measured = from.restarted, from.restarted || p.gap, len(x) > 0
	copy(to.x, x)
	for _, i := range integrals { // those are the controller's own
		to.x[i] = from.x[i]
	}
	p.count, p.gap = p.count+1, false
}
