package bound

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"drinc/internal/dense"
)

// cvarByDefinition minimises (4) over τ. The function is piecewise linear, so one of the values is a minimiser.
func cvarByDefinition(values, probabilities []float64, level float64) float64 {
	least := math.Inf(1)
	for _, tau := range values {
		sum := tau
		for i, v := range values {
			sum += probabilities[i] * max(v-tau, 0) / level
		}
		least = min(least, sum)
	}
	return least
}

func uniform(count int) []float64 { return slices.Repeat([]float64{1 / float64(count)}, count) }

// forRandomTails draws tables with and without ties, at levels that do and do not split a window.
func forRandomTails(check func(excess dense.Matrix, tops []float64, level float64)) {
	rng := rand.New(rand.NewPCG(1, 2))
	for trial := range 600 {
		excess := random(rng, 1+rng.IntN(40), 1+rng.IntN(3))
		if trial%3 == 0 {
			for k, v := range excess.Data {
				excess.Data[k] = math.Round(2 * v)
			}
		}
		level := 0.001 + 0.998*rng.Float64()
		if trial%2 == 0 && excess.Rows > 1 {
			level = float64(1+rng.IntN(excess.Rows-1)) / float64(excess.Rows)
		}
		tops := make([]float64, excess.Rows)
		for i := range tops {
			tops[i] = slices.Max(excess.Row(i))
		}
		check(excess, tops, level)
	}
}

func TestTailIsTheCVaROfEachRowsLargestEntry(t *testing.T) {
	forRandomTails(func(excess dense.Matrix, tops []float64, level float64) {
		cvar, cases := Tail(excess, level)
		near(t, "the CVaR", cvar, cvarByDefinition(tops, uniform(len(tops)), level), 1e-12)
		total, mean, seen := 0.0, 0.0, map[int]bool{}
		for _, c := range cases {
			if seen[c.Window] || c.Excess != tops[c.Window] || c.Excess != excess.Row(c.Window)[c.Limit] {
				t.Fatalf("%+v is repeated, or is not the largest of %v", c, excess.Row(c.Window))
			}
			seen[c.Window], total, mean = true, total+c.Weight, mean+c.Weight*c.Excess
		}
		near(t, "the sum of the weights", total, 1, 1e-12)
		near(t, "the weighted mean", mean, cvar, 1e-12)
	})
}

func TestTailPutsTheWorstFirstAndSortsAroundItsEdge(t *testing.T) {
	forRandomTails(func(excess dense.Matrix, tops []float64, level float64) {
		_, cases := Tail(excess, level)
		slices.Sort(tops)
		slices.Reverse(tops)
		size := TailSize(len(tops), level)
		for rank, c := range cases {
			inTail, atEdge := rank < size, size-2 <= rank && rank <= size
			if atEdge && c.Excess != tops[rank] || inTail && c.Excess < tops[size-1] || !inTail && (c.Excess > tops[size] || c.Weight != 0) {
				t.Fatalf("with a tail of %d, rank %d holds %+v; sorted, the excesses are %v", size, rank, c, tops)
			}
		}
	})
}

func TestTailDoesNotHideAnExcessThatIsNaN(t *testing.T) {
	for at := range 6 {
		excess := dense.Of(3, 2, []float64{1, 2, 3, 4, 5, 6})
		excess.Data[at] = math.NaN()
		if cvar, _ := Tail(excess, 0.3); !math.IsNaN(cvar) {
			t.Errorf("with NaN at %d the CVaR is %g", at, cvar)
		}
	}
}
