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
	for first := 0; first < p.b.Rows; first += depth {
		count := min(depth, p.b.Rows-first)
		for top := 0; top < p.c.Rows; top += bandRows {
			for col := 0; col < p.c.Cols; col += tileCols {
				bottom := min(top+bandRows, p.c.Rows)
				if p.upper {
					bottom = min(bottom, col+tileCols)
				}
				if col+tileCols > p.c.Cols {
					p.lastStrip(first, count, top, bottom, aRow, aStep)
					break
				}
				for row := top; row < bottom; row += tileRows {
					addTile(&p.c.Data[row*p.c.Stride+col], p.c.Stride, &p.a.Data[row*aRow+first*aStep], aRow, aStep,
						&p.b.Data[first*p.b.Stride+col], p.b.Stride, min(tileRows, bottom-row), count, p.alpha)
				}
			}
		}
	}
	return true
}

// lastStrip does the columns that fill no tile, through padded copies.
func (p product) lastStrip(first, count, top, bottom, aRow, aStep int) {
	var strip [depth * tileCols]float64
	col := p.c.Cols / tileCols * tileCols
	for l := range count {
		copy(strip[l*tileCols:], p.b.Row(first + l)[col:])
	}
	for row := top; row < bottom; row += tileRows {
		var tile [tileRows * tileCols]float64
		rows := min(tileRows, bottom-row)
		addTile(&tile[0], tileCols, &p.a.Data[row*aRow+first*aStep], aRow, aStep, &strip[0], tileCols, rows, count, p.alpha)
		for i := range rows {
			edge := p.c.Row(row + i)[col:]
			for j := range edge {
				edge[j] += tile[i*tileCols+j]
			}
		}
	}
}

func (m Matrix) whole() bool { return len(m.Data) >= (m.Rows-1)*m.Stride+m.Cols }
