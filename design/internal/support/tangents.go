package support

import (
	"gonum.org/v1/gonum/floats"

	"drinc/internal/dense"
)

// TangentSum is Σ weight·P over faces, where P is what Projector.Block does.
type TangentSum struct {
	set     *Set
	total   float64
	clipped []float64
	blocks  []dense.Matrix // Σ weight·normal·normalᵀ
}

// NewTangentSum returns an empty sum.
func (s *Set) NewTangentSum() *TangentSum {
	sum := &TangentSum{set: s, clipped: make([]float64, len(s.lower))}
	for _, b := range s.blocks {
		sum.blocks = append(sum.blocks, dense.New(len(b.index), len(b.index)))
	}
	return sum
}

// Add adds the face of p's last projection.
func (t *TangentSum) Add(weight float64, p *Projector, shares []float64) {
	t.total += weight
	for a, i := range p.Clipped {
		t.clipped[i] += weight * shares[a]
	}
	for a, normal := range p.Normals {
		t.blocks[normal.block].AddOuter(weight*shares[len(p.Clipped)+a], normal.Value, normal.Value)
	}
}

// Merge adds another sum over the same set.
func (t *TangentSum) Merge(other *TangentSum) {
	t.total += other.total
	floats.Add(t.clipped, other.clipped)
	for b, block := range t.blocks {
		floats.Add(block.Data, other.blocks[b].Data)
	}
}

// Apply sets dst to the sum times a.
func (t *TangentSum) Apply(dst, a dense.Matrix) {
	for i, clipped := range t.clipped {
		floats.ScaleTo(dst.Row(i), max(t.total-clipped, 0), a.Row(i))
	}
	for b, block := range t.blocks {
		index := t.set.blocks[b].index
		for i, entry := range index {
			for j, weight := range block.Row(i) {
				if weight != 0 {
					floats.AddScaled(dst.Row(entry), -weight, a.Row(index[j]))
				}
			}
		}
	}
}
