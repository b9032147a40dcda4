package suggest

import "testing"

func TestSlipsFindTheirWord(t *testing.T) {
	for word, want := range map[string]int{"RADIUS": 0, "raduis": 1, "radus": 1, "raddiuss": 2} {
		if got, edits := Nearest(word, []string{"risk", "radius", "stride"}); got != "radius" || edits != want {
			t.Errorf("%s: got %s after %d edits, want %d", word, got, edits, want)
		}
	}
}
