//go:build !purego

package dense

import "golang.org/x/sys/cpu"

const (
	tileRows = 6
	tileCols = 8
	// depth keeps a strip of b in the first cache while the rows of a pass by.
	depth = 128
	// bandRows keeps those rows of a in the second cache.
	bandRows = 40 * tileRows
)

var hasKernel = cpu.X86.HasAVX2 && cpu.X86.HasFMA

// addTile adds alpha·a·b to a tile of c, with rows ≤ tileRows rows and tileCols
// columns, summing over count terms. a's entry (i, l) is at i·aRow + l·aStep.
//
//go:noescape
func addTile(c *float64, cStride int, a *float64, aRow, aStep int, b *float64, bStride, rows, count int, alpha float64)

// vectorised computes the product with AVX2, and reports whether the processor has that.
func (p product) vectorised() bool {
	if !hasKernel {
		return false
	}
	aRow, aStep, aRows, aDepth := p.a.Stride, 1, p.a.Rows, p.a.Cols
	if p.transposed {
		aRow, aStep, aRows, aDepth = aStep, aRow, aDepth, aRows
	}
	// The kernel checks no bounds.
	if aRows != p.c.Rows || aDepth != p.b.Rows || p.b.Cols != p.c.Cols || !p.a.whole() || !p.b.whole() || !p.c.whole() {
		panic("dense: shapes of a product do not match")
	}
	t := tiling{product: p, aRow: aRow, aStep: aStep}
	if p.c.Rows <= 2*tileRows && p.c.Cols%tileCols == 0 {
		t.run(nil)
		return true
	}
	var packed [depth][tileCols]float64
	t.run(&packed)
	return true
}

// tiling is a product on its way through the kernel.
type tiling struct {
	product
	aRow, aStep int
}

// run copies each strip of b to packed first, unless that is nil. The copy pads the last
// strip, and keeps a stride that is a power of two from crowding a few sets of the cache.
func (t tiling) run(packed *[depth][tileCols]float64) {
	for first := 0; first < t.b.Rows; first += depth {
		count := min(depth, t.b.Rows-first)
		for top := 0; top < t.c.Rows; top += bandRows {
			for col := 0; col < t.c.Cols; col += tileCols {
				bottom := min(top+bandRows, t.c.Rows)
				if t.upper {
					bottom = min(bottom, col+tileCols)
				}
				strip, stride := t.b.Data[first*t.b.Stride+col:], t.b.Stride
				if packed != nil && top < bottom {
					pack(packed[:count], strip, stride, t.c.Cols-col)
					strip, stride = packed[0][:], tileCols
				}
				for row := top; row < bottom; row += tileRows {
					a, rows := &t.a.Data[row*t.aRow+first*t.aStep], min(tileRows, bottom-row)
					if col+tileCols <= t.c.Cols {
						addTile(&t.c.Data[row*t.c.Stride+col], t.c.Stride, a, t.aRow, t.aStep, &strip[0], stride, rows, count, t.alpha)
						continue
					}
					var edge [tileRows][tileCols]float64
					addTile(&edge[0][0], tileCols, a, t.aRow, t.aStep, &strip[0], stride, rows, count, t.alpha)
					for i := range rows {
						for j := range t.c.Cols - col {
							t.c.Row(row + i)[col+j] += edge[i][j]
						}
					}
				}
			}
		}
	}
}

func pack(packed [][tileCols]float64, strip []float64, stride, cols int) {
	for l := range packed {
		to, from := &packed[l], strip[l*stride:]
		if cols < tileCols {
			*to = [tileCols]float64{}
			copy(to[:cols], from)
			continue
		}
		from = from[:tileCols]
		to[0], to[1], to[2], to[3] = from[0], from[1], from[2], from[3]
		to[4], to[5], to[6], to[7] = from[4], from[5], from[6], from[7]
	}
}

func (m Matrix) whole() bool { return len(m.Data) >= (m.Rows-1)*m.Stride+m.Cols }

// clipFours is ClippedMove for a count above 0 that is a multiple of 4.
//
//go:noescape
func clipFours(from, push, lower, upper *float64, count int) (along, square float64)

// clippedMoveVectorised does as many entries of ClippedMove as AVX2 can.
func clippedMoveVectorised(from, push, lower, upper []float64) (done int, along, square float64) {
	if done = len(from) &^ 3; done == 0 || !hasKernel {
		return 0, 0, 0
	}
	along, square = clipFours(&from[0], &push[0], &lower[0], &upper[0], done)
	return done, along, square
}
