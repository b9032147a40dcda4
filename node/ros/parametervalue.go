//go:build ros

package ros

import (
	"reflect"
	"strconv"
	"strings"
)

// parameterValue is rcl_interfaces/msg/ParameterValue. Type is the position of the field that holds
// the value, or 0 for none.
type parameterValue struct {
	Type              uint8
	BoolValue         bool
	IntegerValue      int64
	DoubleValue       float64
	StringValue       string
	ByteArrayValue    []byte
	BoolArrayValue    []bool
	IntegerArrayValue []int64
	DoubleArrayValue  []float64
	StringArrayValue  []string
}

// newParameterValue leaves a value that ROS has no type for unset.
func newParameterValue(value any) (v parameterValue) {
	if i, ok := value.(int); ok {
		value = int64(i)
	}
	fields := reflect.ValueOf(&v).Elem()
	for i := 1; i < fields.NumField(); i++ {
		if fields.Field(i).Type() == reflect.TypeOf(value) {
			v.Type = uint8(i)
			fields.Field(i).Set(reflect.ValueOf(value))
		}
	}
	return v
}

func (v parameterValue) value() any {
	fields := reflect.ValueOf(v)
	if v.Type == 0 || int(v.Type) >= fields.NumField() {
		return nil
	}
	return fields.Field(int(v.Type)).Interface()
}

// convertLike turns integers and numeric strings into floats where the current value has floats.
func convertLike(current, value any) any {
	switch current.(type) {
	case float64:
		switch v := value.(type) {
		case int64:
			return float64(v)
		case string:
			if f, err := strconv.ParseFloat(strings.TrimSpace(v), 64); err == nil {
				return f
			}
		}
	case []float64:
		if integers, ok := value.([]int64); ok {
			floats := make([]float64, len(integers))
			for i, v := range integers {
				floats[i] = float64(v)
			}
			return floats
		}
	}
	return value
}
