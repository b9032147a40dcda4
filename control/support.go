package control

import (
	"encoding/json"
	"math"

	"gonum.org/v1/gonum/mat"
)

// Support is the set that the noise stays in. The zero value is unbounded.
type Support struct {
	// Lower and Upper bound each channel of one step's [w; v]. Either may be nil, and entries may be infinite.
	Lower, Upper []float64
	// Matrix·noise ≤ Bound cuts the set further. Matrix has n+p columns to hold
	// at each step, or (n+p)(T+1) to hold on a whole window, ordered as ξ.
	Matrix *mat.Dense
	Bound  []float64
}

type supportFile struct {
	Lower  []*float64 `json:"lower,omitempty"`
	Upper  []*float64 `json:"upper,omitempty"`
	Matrix rows       `json:"matrix,omitempty"`
	Bound  []float64  `json:"bound,omitempty"`
}

// MarshalJSON writes an infinite bound as null.
func (s Support) MarshalJSON() ([]byte, error) {
	return json.Marshal(supportFile{nullable(s.Lower), nullable(s.Upper), rowsOf(s.Matrix), s.Bound})
}

// UnmarshalJSON is the inverse of MarshalJSON.
func (s *Support) UnmarshalJSON(data []byte) error {
	var file supportFile
	if err := json.Unmarshal(data, &file); err != nil {
		return err
	}
	matrix, err := file.Matrix.dense("certificate.support.matrix")
	*s = Support{orElse(file.Lower, math.Inf(-1)), orElse(file.Upper, math.Inf(1)), matrix, file.Bound}
	return err
}

func nullable(values []float64) []*float64 {
	var result []*float64
	for i, v := range values {
		if result = append(result, nil); !math.IsInf(v, 0) {
			result[i] = &v
		}
	}
	return result
}

func orElse(values []*float64, missing float64) []float64 {
	var result []float64
	for i, v := range values {
		if result = append(result, missing); v != nil {
			result[i] = *v
		}
	}
	return result
}
