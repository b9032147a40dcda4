package matrixtext

import (
	"math"
	"reflect"
	"strings"
	"testing"
)

var spellings = []string{
	"1 -2 0; 0 500 3",
	"1 -2 0\n0 500 3\n",
	"1\t\u22122\u00a00;\n0 5e2 +3;",
	"[1, -2, 0; 0, 500, 3]",
	"A = [1 -2 ...\n 0 % position\n 0 500 3];",
	"[1 0; -2 500; 0 3]'",
	"[[1,-2,0],[0,500,3]]",
	"[[  1.  -2.\n    0.]\n [  0. 500.   3.]]",
	"[[ 1.e+00 -2.e+00  0.e+00] [ 0.e+00  5.e+02  3.e+00]]",
	"array([[  1.,  -2.,   0.],\n       [  0., 500.,   3.]], dtype=float32)",
	"A = np.array([[1, -2, 0], [0, 500, 3],])",
	"A =\n\n   1.0e+03 *\n\n    0.0010   -0.0020         0\n         0    0.5000    0.0030\n",
	"  Columns 1 through 2\n\n 1 -2\n 0 500\n\n  Column 3\n\n 0\n 3\n",
	"P.a =\n\n Columns 1 and 2:\n\n 1 -2\n 0 500\n\n Column 3:\n\n 0\n 3\n",
	"A = np.array([[1, -2, 0],  # position, x=0\n [0, 500, 3]])",
	"% from linmod\nA = [1 -2 0; 0 500 3]; % at rest",
	"[[np.float64(1.0), np.float64(-2.0), np.int64(0)], [0, 500, np.float32(3.0)]]",
	"A = 2×3\n 1 -2 0\n 0 500 3",
	"A =\n\n  2×3 single matrix\n\n 1 -2 0\n 0 500 3",
	"D =\n\nDiagonal Matrix\n\n 1 -2 0\n 0 500 3",
	"  C = \n      angle rate force\n tilt 1 -2 0\n load 0 500 3\n",
	"  A = \n       x1   x2  x3\n   x1   1   -2   0\n   x2   0  500   3\n",
}

func TestEverySpellingGivesTheSameMatrix(t *testing.T) {
	want := [][]float64{{1, -2, 0}, {0, 500, 3}}
	for _, text := range spellings {
		if got, err := Parse(text); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
}

func TestDiagAndInfinityAreUnderstood(t *testing.T) {
	got, err := Parse("np.diag([-.inf, Inf])")
	if want := [][]float64{{math.Inf(-1), 0}, {0, math.Inf(1)}}; err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestDoubtfulTextIsRefusedWithItsCause(t *testing.T) {
	for text, want := range map[string]string{
		"1 1; 0":   "row 2 has 1 numbers, but row 1 has 2",
		"1,5 2,5":  "decimal point",
		"1 - 2":    `"-" is not a number`,
		"1 NaN":    `"NaN" is not a number`,
		"1 1e999":  "not a number",
		"1 5%":     "not a number",
		"a b; c 1": "not a number",
		"[1 0 % YAML has folded the line end: 0 1]": "not a number",
		"1,,2":                "not a number",
		"[1 2":                "not a number",
		"[[1 2] [3 4]":        "brackets",
		"[[1 ... 2] [3 4 5]]": "left out",
		"2 * 1 2":             "products",
		"[[1 2]]; 3":          "not a number",
		"diag([1 2; 3 4])":    "one list",
	} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func FuzzParsedMatrixSurvivesFormatting(f *testing.F) {
	for _, text := range spellings {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		rows, err := Parse(text)
		if err != nil || len(rows) == 0 {
			return
		}
		if again, err := Parse(Format(rows)); err != nil || !reflect.DeepEqual(again, rows) {
			t.Errorf("%v became %v, %v", rows, again, err)
		}
	})
}
