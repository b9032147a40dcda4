package solver

import (
	"gonum.org/v1/gonum/floats"

	"drinc/design/internal/support"
)

// faceSums holds weighted sums over windows of P, of P(ξ* − ξ_i) and of (ξ* − ξ_i)ᵀP(ξ* − ξ_i).
//
// The exact P blocks the normals of ξ*'s face wholly. As σ goes to 0 that leaves
// φ with kinks and no curvature between them, and Newton steps overshoot without
// bound. So P lets through what a barrier of entryWeight on the support
// would, which fades with μ.
type faceSums struct {
	tangents *support.TangentSum
	moves    []float64
	squares  float64

	projector *support.Projector
	// softness is the squared push at which a normal is half blocked.
	softness                      float64
	target, move, blocked, shares []float64
}

func (t *limitsTerm) newFaceSums(mu float64) faceSums {
	entries := t.RiskWindows.Cols
	return faceSums{
		tangents: t.Support.NewTangentSum(), moves: make([]float64, entries),
		projector: t.Support.NewProjector(), softness: t.entryWeight * mu / (2 * t.sigma * t.dual),
		target: make([]float64, entries), move: make([]float64, entries), blocked: make([]float64, entries),
	}
}

// add sets point to the worst point ξ* of a window under a push, and adds its face.
func (f *faceSums) add(weight float64, point, window, push []float64) {
	f.projector.Project(point, floats.AddScaledTo(f.target, window, 1, push))
	f.shares = f.projector.AppendPushes(f.shares[:0], point, f.target)
	for a, back := range f.shares {
		f.shares[a] = 1 - f.softness/(f.softness+back*back)
	}
	f.tangents.Add(weight, f.projector, f.shares)
	copy(f.blocked, floats.AddScaledTo(f.move, point, -1, window))
	f.projector.Block(f.blocked, f.shares)
	floats.AddScaled(f.moves, weight, f.blocked)
	f.squares += weight * floats.Dot(f.move, f.blocked)
}

func (f *faceSums) merge(other faceSums) {
	f.tangents.Merge(other.tangents)
	floats.Add(f.moves, other.moves)
	f.squares += other.squares
}
