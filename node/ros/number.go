//go:build ros

package ros

import (
	"math"
	"reflect"
	"unsafe"
)

func readNumber(p unsafe.Pointer, kind reflect.Kind) float64 {
	switch kind {
	case reflect.Float64:
		return *(*float64)(p)
	case reflect.Float32:
		return float64(*(*float32)(p))
	case reflect.Int8:
		return float64(*(*int8)(p))
	case reflect.Int16:
		return float64(*(*int16)(p))
	case reflect.Int32:
		return float64(*(*int32)(p))
	case reflect.Int64:
		return float64(*(*int64)(p))
	case reflect.Uint16:
		return float64(*(*uint16)(p))
	case reflect.Uint32:
		return float64(*(*uint32)(p))
	case reflect.Uint64:
		return float64(*(*uint64)(p))
	default: // Uint8, Bool
		return float64(*(*uint8)(p))
	}
}

func writeNumber(p unsafe.Pointer, kind reflect.Kind, v float64) {
	switch kind {
	case reflect.Float64:
		*(*float64)(p) = v
	case reflect.Float32:
		*(*float32)(p) = float32(v)
	case reflect.Int8:
		saturate[int8](p, v, math.MinInt8, math.MaxInt8)
	case reflect.Int16:
		saturate[int16](p, v, math.MinInt16, math.MaxInt16)
	case reflect.Int32:
		saturate[int32](p, v, math.MinInt32, math.MaxInt32)
	case reflect.Int64:
		saturate[int64](p, v, math.MinInt64, math.MaxInt64)
	case reflect.Uint8:
		saturate[uint8](p, v, 0, math.MaxUint8)
	case reflect.Uint16:
		saturate[uint16](p, v, 0, math.MaxUint16)
	case reflect.Uint32:
		saturate[uint32](p, v, 0, math.MaxUint32)
	case reflect.Uint64:
		saturate[uint64](p, v, 0, math.MaxUint64)
	default: // Bool
		saturate[uint8](p, v, 0, 1)
	}
}

// saturate rounds, and stops at the type's ends: a command that wrapped around would change sign.
func saturate[T int8 | int16 | int32 | int64 | uint8 | uint16 | uint32 | uint64](p unsafe.Pointer, v float64, lowest, highest T) {
	switch v = math.Round(v); {
	case math.IsNaN(v):
		*(*T)(p) = 0
	case v <= float64(lowest):
		*(*T)(p) = lowest
	case v >= float64(highest):
		*(*T)(p) = highest
	default:
		*(*T)(p) = T(v)
	}
}
