package control

import (
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"strconv"

	"gonum.org/v1/gonum/mat"
)

// number reads null, which some writers put for NaN, as NaN. A float64 would silently stay 0.
type number float64

func (n *number) UnmarshalJSON(data []byte) error {
	if string(data) == "null" {
		*n = number(math.NaN())
		return nil
	}
	value, err := strconv.ParseFloat(string(data), 64)
	if err != nil {
		return &json.UnmarshalTypeError{Value: fmt.Sprintf("value %.20s", data), Type: reflect.TypeFor[float64]()}
	}
	*n = number(value)
	return nil
}

// rows is a matrix in a file.
type rows [][]number

func rowsOf(a *mat.Dense) rows {
	if a == nil {
		return nil
	}
	count, _ := a.Dims()
	r := make(rows, count)
	for i := range r {
		r[i] = convert[number](a.RawRowView(i))
	}
	return r
}

// dense returns the matrix, or nil if it is empty.
func (r rows) dense(key string) (*mat.Dense, error) {
	var data []float64
	for i, row := range r {
		if len(row) != len(r[0]) {
			return nil, fmt.Errorf("%s has %d numbers in row %d, but %d in row 1", key, len(row), i+1, len(r[0]))
		}
		data = append(data, convert[float64](row)...)
	}
	if data == nil {
		return nil, nil
	}
	return mat.NewDense(len(r), len(r[0]), data), nil
}

func convert[To, From ~float64](values []From) []To {
	result := make([]To, len(values))
	for i, v := range values {
		result[i] = To(v)
	}
	return result
}
