package support

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"drinc/internal/dense"
)

// Projector projects on a Set and remembers the face that it landed on. It serves one goroutine.
type Projector struct {
	// Clipped lists the entries held at a bound, and Normals what else holds the
	// point. Together they are an orthonormal basis of the face's normal space.
	Clipped []int
	Normals []Normal
	// Failed is set, and stays set, if a projection did not converge.
	Failed bool

	set           *Set
	polytope      polytope
	values        []float64 // backs the Normals
	target, point []float64
}

// Normal is a unit vector on the entries of one block.
type Normal struct {
	Index []int
	Value []float64
	block int
}

// Dot returns the normal's inner product with v.
func (n Normal) Dot(v []float64) float64 {
	sum := 0.0
	for i, entry := range n.Index {
		sum += n.Value[i] * v[entry]
	}
	return sum
}

// NewProjector returns a projector on s.
func (s *Set) NewProjector() *Projector { return &Projector{set: s} }

// Project sets point to the point of the set that is nearest to target.
func (p *Projector) Project(point, target []float64) {
	p.Normals, p.values = p.Normals[:0], p.values[:0]
	copy(point, target)
	if !p.set.bounded {
		return
	}
	clipped := p.Clipped[:0]
	lower, upper := p.set.lower[:len(point)], p.set.upper[:len(point)]
	for i, v := range point {
		if v < lower[i] {
			point[i], clipped = lower[i], append(clipped, i)
		} else if v > upper[i] {
			point[i], clipped = upper[i], append(clipped, i)
		}
	}
	p.Clipped = clipped
	if len(p.set.blocks) == 0 {
		return
	}
	if p.polytope.held == nil {
		p.polytope.held = make([]bool, len(point))
	}
	held := p.polytope.held
	clear(held)
	for _, i := range clipped {
		held[i] = true
	}
	for b := range p.set.blocks {
		p.projectBlock(b, point, target)
	}
	p.Clipped = clipped[:0]
	for i, isHeld := range held {
		if isHeld {
			p.Clipped = append(p.Clipped, i)
		}
	}
}

// Move projects from + push, for a from in the set. It returns the inner product
// of the move from there with push, and its squared length. The face is not kept.
func (p *Projector) Move(from, push []float64) (along, square float64) {
	if len(p.set.blocks) == 0 {
		return dense.ClippedMove(from, push, p.set.lower, p.set.upper)
	}
	p.target, p.point = resized(p.target, len(from)), resized(p.point, len(from))
	p.Project(p.point, floats.AddTo(p.target, from, push))
	floats.Sub(p.point, from)
	return floats.Dot(p.point, push), floats.Dot(p.point, p.point)
}

func (p *Projector) projectBlock(b int, point, target []float64) {
	block, solver := &p.set.blocks[b], &p.polytope
	if !solver.load(p.set, block, point, target) {
		return
	}
	p.Failed = !solver.solve() || p.Failed
	for i, entry := range block.index {
		point[entry], solver.held[entry] = solver.x[i], solver.side[i] != 0
	}
	for a := range solver.active {
		start := len(p.values)
		p.values = append(p.values, solver.q.Row(a)...)
		p.Normals = append(p.Normals, Normal{block.index, slices.Clip(p.values[start:]), b})
	}
}

// AppendPushes appends how far the last projection moved target to point along
// each direction of the face's normal space, clipped entries first.
func (p *Projector) AppendPushes(pushes, point, target []float64) []float64 {
	for _, entry := range p.Clipped {
		pushes = append(pushes, point[entry]-target[entry])
	}
	for _, normal := range p.Normals {
		pushes = append(pushes, normal.Dot(point)-normal.Dot(target))
	}
	return pushes
}

// Block takes out of v the given share of its part along each direction of the face's normal space.
func (p *Projector) Block(v, shares []float64) {
	for a, i := range p.Clipped {
		v[i] *= 1 - shares[a]
	}
	for a, normal := range p.Normals {
		along := shares[len(p.Clipped)+a] * normal.Dot(v)
		for i, entry := range normal.Index {
			v[entry] -= along * normal.Value[i]
		}
	}
}
