package dense

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// random returns a view into a wider matrix, so that strides and overruns matter.
func random(rng *rand.Rand, rows, cols int) Matrix {
	m := New(rows, cols+3)
	for i := range m.Data {
		m.Data[i] = rng.NormFloat64()
	}
	return m.Columns(1, cols+1)
}

func TestProductsOfAnyShapeEqualGonums(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	sizes := []int{1, 5, 6, 8, 13, 16, 70, 130, 250}
	for range 60 {
		rows, cols, terms := sizes[rng.IntN(len(sizes))], sizes[rng.IntN(len(sizes))], sizes[rng.IntN(len(sizes)-1)]
		p := product{alpha: rng.NormFloat64(), transposed: rng.IntN(2) == 0}
		if p.upper = p.transposed && rng.IntN(2) == 0; p.upper {
			cols = rows
		}
		p.a, p.b, p.c = random(rng, rows, terms), random(rng, terms, cols), random(rng, rows, cols)
		var left mat.Matrix = p.a.Gonum()
		if p.transposed {
			p.a = random(rng, terms, rows)
			left = p.a.Gonum().T()
		}
		var want mat.Dense
		want.Mul(left, p.b.Gonum())
		before := slices.Clone(p.c.Data)
		for name, run := range map[string]func(){"fastest": p.run, "portable": p.portable} {
			copy(p.c.Data, before)
			run()
			for at, got := range p.c.Data {
				i, j, expected := at/p.c.Stride, at%p.c.Stride, before[at]
				if j < cols {
					expected += p.alpha * want.At(i, j)
				}
				if (!p.upper || j >= i) && math.Abs(got-expected) > 1e-11 {
					t.Fatalf("%s %d×%d×%d: entry (%d, %d) is %g, want %g", name, rows, terms, cols, i, j, got, expected)
				}
			}
		}
	}
}

func TestCholeskySolvesAndRefusesAnIndefiniteMatrix(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for _, size := range []int{1, 4, 33, 100} {
		root, a := random(rng, 2*size, size), New(size, size)
		AddProductT(a, 1, root, root)
		factor, x, b := From(a.Gonum()), random(rng, 1, size).Data[:size], make([]float64, size)
		a.AddMulVec(b, x)
		if !factor.Cholesky() {
			t.Fatalf("a definite matrix of size %d was refused", size)
		}
		if factor.Solve(b); !floats.EqualApprox(b, x, 1e-10) {
			t.Errorf("size %d: solved %v, want %v", size, b, x)
		}
		if want, _ := mat.LogDet(a.Gonum()); math.Abs(factor.LogDet()-want) > 1e-9 {
			t.Errorf("size %d: log det is %g, want %g", size, factor.LogDet(), want)
		}
		if a.Row(size - 1)[size-1] = -1; a.Cholesky() {
			t.Errorf("an indefinite matrix of size %d was accepted", size)
		}
	}
}

func TestRootOfASingularMatrixRestoresItAndCanBeInverted(t *testing.T) {
	rng := rand.New(rand.NewPCG(9, 10))
	for _, size := range []int{3, 40} {
		rows, a := random(rng, size-1, size), New(size, size)
		AddProductT(a, 1, rows, rows)
		root, ok := a.Root()
		if !ok || !floats.EqualApprox(Product(root.Transposed(), root).Data, a.Data, 1e-10) {
			t.Fatalf("size %d: UᵀU is not the matrix, and ok is %v", size, ok)
		}
		x := From(random(rng, size, 2).Gonum())
		upper, lower := Product(root, x), Product(root.Transposed(), x)
		root.SolveUpper(upper)
		root.Whiten(lower)
		if !floats.EqualApprox(upper.Data, x.Data, 1e-6) || !floats.EqualApprox(lower.Data, x.Data, 1e-6) {
			t.Errorf("size %d: U⁻¹U or U⁻ᵀUᵀ changes a matrix", size)
		}
		a.Row(0)[1] = math.NaN()
		if _, ok := a.Root(); ok {
			t.Errorf("size %d: a matrix with NaN has a root", size)
		}
	}
}

func TestClippedMoveStopsEachEntryAtItsBound(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for size := 1; size < 14; size++ {
		from, push := random(rng, 1, size).Data[:size], random(rng, 1, size).Data[:size]
		lower, upper := make([]float64, size), make([]float64, size)
		wantAlong, wantSquare := 0.0, 0.0
		for i, v := range from {
			if lower[i], upper[i] = v-rng.Float64(), v+rng.Float64(); i%3 == 2 {
				lower[i] = math.Inf(-1)
			}
			move := min(max(v+push[i], lower[i]), upper[i]) - v
			wantAlong, wantSquare = wantAlong+push[i]*move, wantSquare+move*move
		}
		if along, square := ClippedMove(from, push, lower, upper); math.Abs(along-wantAlong)+math.Abs(square-wantSquare) > 1e-13 {
			t.Errorf("size %d: got %g and %g, want %g and %g", size, along, square, wantAlong, wantSquare)
		}
	}
}

func TestSplitRaisesAPartsPanicInTheCaller(t *testing.T) {
	defer func() {
		if cause := recover(); cause != "from a part" {
			t.Errorf("recovered %v", cause)
		}
	}()
	Split(3, 9, func(shard, _, _ int) {
		if shard == 2 {
			panic("from a part")
		}
	})
}

// BenchmarkUpdate compares the kernel with gonum on the solver's largest product. Run it with -cpu 1.
func BenchmarkUpdate(b *testing.B) {
	for _, size := range []int{80, 128, 200, 872} {
		rows := From(random(rand.New(rand.NewPCG(7, 8)), 128, size).Gonum())
		p := product{c: New(size, size), a: rows, b: rows, alpha: 1, transposed: true, upper: true}
		for i, run := range []func(){p.run, p.portable} {
			b.Run(fmt.Sprint(size, "/", []string{"kernel", "gonum"}[i]), func(b *testing.B) {
				for b.Loop() {
					run()
				}
				b.ReportMetric(float64(b.N*128*size*size)/float64(b.Elapsed().Nanoseconds()), "GFLOP/s")
			})
		}
	}
}
