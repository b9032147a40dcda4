package matrixtext

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Number parses one number. It takes YAML's, MATLAB's and Python's spellings
// of infinity, and refuses NaN.
func Number(text string) (float64, error) {
	text = strings.TrimSpace(strings.ReplaceAll(text, "\u2212", "-"))
	switch strings.ToLower(strings.TrimLeft(text, "+-")) {
	case ".inf", "np.inf", "numpy.inf", "math.inf":
		if text[0] == '-' {
			return math.Inf(-1), nil
		}
		return math.Inf(1), nil
	}
	value, err := strconv.ParseFloat(text, 64)
	if err == nil && !math.IsNaN(value) && !strings.ContainsAny(text, "xX") {
		return value, nil
	}
	if _, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64); err == nil && strings.Contains(text, ",") {
		return 0, fmt.Errorf("%.40q has a comma; write numbers with a decimal point", text)
	}
	return 0, fmt.Errorf("%.40q is not a number", text)
}

// Format writes rows in the plain form, "1 1; 0 1", losing no digit.
func Format(rows [][]float64) string {
	var text []byte
	for i, row := range rows {
		if i > 0 {
			text = append(text, "; "...)
		}
		for j, value := range row {
			if j > 0 {
				text = append(text, ' ')
			}
			text = strconv.AppendFloat(text, value, 'g', -1, 64)
		}
	}
	return string(text)
}
