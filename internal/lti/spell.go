package lti

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// SpellLimit writes row·[x; u] ≤ bound for a message, for a plant of n states.
func SpellLimit(row []float64, bound float64, n int) string {
	relation, sign := "≤", 1.0
	if first := slices.IndexFunc(row, func(a float64) bool { return a != 0 }); first < 0 {
		return fmt.Sprintf("0 ≤ %g", bound)
	} else if row[first] < 0 {
		relation, sign = "≥", -1
	}
	var terms []string
	for i, a := range row {
		if a == 0 {
			continue
		}
		term := fmt.Sprint("x", i+1)
		if i >= n {
			term = fmt.Sprint("u", i-n+1)
		}
		if math.Abs(a) != 1 {
			term = fmt.Sprintf("%g·%s", math.Abs(a), term)
		}
		if a*sign < 0 {
			terms = append(terms, "−", term)
		} else {
			terms = append(terms, "+", term)
		}
	}
	return fmt.Sprintf("%s %s %.9g", strings.Join(terms[1:], " "), relation, bound*sign+0)
}
