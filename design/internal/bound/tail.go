package bound

import (
	"math"

	"drinc/internal/dense"
)

// Case is a window's largest excess.
type Case struct {
	Excess        float64
	Window, Limit int
	// Weight is its share of the worst γ of all windows.
	Weight float64
}

// TailSize returns how many of count cases the worst γ reach into.
func TailSize(count int, level float64) int { return int(math.Ceil(level * float64(count))) }

// Tail returns the CVaR (4) at level γ of the rows' largest entries, and each row's case. The worst
// TailSize cases come first. The last two of them, and the next, are where sorting would put them.
func Tail(excess dense.Matrix, level float64) (cvar float64, cases []Case) {
	cases = make([]Case, excess.Rows)
	for i := range cases {
		worst := Case{Excess: math.Inf(-1), Window: i}
		for j, v := range excess.Row(i) {
			if math.IsNaN(v) {
				return v, cases
			} else if v > worst.Excess {
				worst.Excess, worst.Limit = v, j
			}
		}
		cases[i] = worst
	}
	size := TailSize(len(cases), level)
	for rank, among := min(size, len(cases)-1), cases; rank >= max(size-2, 0); rank, among = rank-1, cases[:rank] {
		selectRank(among, rank)
	}
	mass := level * float64(len(cases))
	for k := range size {
		cases[k].Weight = min(1, mass-float64(k)) / mass
		cvar += cases[k].Weight * cases[k].Excess
	}
	return cvar, cases
}

// selectRank puts the case of a rank, counted from the worst, in its place, with the worse ones before it.
// It is Hoare's selection, which takes a long record a tenth of the time of a sort.
func selectRank(cases []Case, rank int) {
	for low, high := 0, len(cases)-1; low < high; {
		pivot, i, j := cases[(low+high)/2].Excess, low, high
		for i <= j {
			for cases[i].Excess > pivot {
				i++
			}
			for cases[j].Excess < pivot {
				j--
			}
			if i <= j {
				cases[i], cases[j] = cases[j], cases[i]
				i, j = i+1, j-1
			}
		}
		if j < rank {
			low = i
		}
		if rank < i {
			high = j
		}
	}
}
