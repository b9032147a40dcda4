// Package suggest finds the name that a user most likely meant.
package suggest

import "strings"

// longest bounds the work on a word that cannot be a slip of the pen.
const longest = 200

// Nearest returns the candidate that the fewest edits turn into word, and how
// many. Letter case is ignored, and swapping two neighbours is one edit.
func Nearest(word string, candidates []string) (nearest string, edits int) {
	word = strings.ToLower(word[:min(len(word), longest)])
	edits = longest + 1
	for _, candidate := range candidates {
		if d := distance(word, strings.ToLower(candidate)); d < edits {
			nearest, edits = candidate, d
		}
	}
	return nearest, edits
}

// distance is the optimal string alignment distance, three rows at a time.
func distance(a, b string) int {
	older, old, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := 1; i <= len(a); i++ {
		older, old, row = old, row, older
		row[0] = i
		for j := 1; j <= len(b); j++ {
			replace := old[j-1]
			if a[i-1] != b[j-1] {
				replace++
			}
			row[j] = min(replace, old[j]+1, row[j-1]+1)
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				row[j] = min(row[j], older[j-2]+1)
			}
		}
	}
	return row[len(b)]
}
