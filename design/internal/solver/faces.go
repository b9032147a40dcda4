package solver

import (
	"gonum.org/v1/gonum/floats"

	"drinc/design/internal/bound"
	"drinc/design/internal/support"
)

// faceSums holds weighted sums over windows of P, of P(ξ* − ξ_i) and of (ξ* − ξ_i)ᵀP(ξ* − ξ_i).
//
// The exact P blocks the normals of ξ*'s face wholly. As σ goes to 0 that leaves
// φ with kinks and no curvature between them, and Newton steps overshoot without
// bound. So P lets through what a barrier of entryWeight on the support
// would, which fades with μ.
type faceSums struct {
	pusher   *bound.Pusher
	tangents *support.TangentSum
	moves    []float64
	squares  float64

	// softness is the squared push at which a normal is half blocked.
	softness              float64
	move, blocked, shares []float64
}

func (t *limitsTerm) newFaceSums(mu float64) faceSums {
	entries := t.Windows.Cols
	return faceSums{
		pusher: t.risk.NewPusher(), tangents: t.Support.NewTangentSum(), moves: make([]float64, entries),
		softness: t.entryWeight * mu / (2 * t.price * t.dual), move: make([]float64, entries), blocked: make([]float64, entries),
	}
}

// add adds the pusher's last point.
func (f *faceSums) add(weight float64, point, window []float64) {
	f.shares = f.pusher.AppendPushes(f.shares[:0], point, f.pusher.Target)
	for a, push := range f.shares {
		f.shares[a] = 1 - f.softness/(f.softness+push*push)
	}
	f.tangents.Add(weight, f.pusher.Projector, f.shares)
	copy(f.blocked, floats.AddScaledTo(f.move, point, -1, window))
	f.pusher.Block(f.blocked, f.shares)
	floats.AddScaled(f.moves, weight, f.blocked)
	f.squares += weight * floats.Dot(f.move, f.blocked)
}

func (f *faceSums) merge(other faceSums) {
	f.tangents.Merge(other.tangents)
	floats.Add(f.moves, other.moves)
	f.squares += other.squares
}
