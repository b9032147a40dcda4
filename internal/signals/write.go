package signals

import (
	"math"
	"slices"
	"strings"
)

// A Writer puts one signal into a message of type M.
type Writer[M any] func(M, float64)

// Writers is the reverse of [Bind], for the signals of one message.
type Writers[M any] struct {
	resolve func(path string) (Writer[M], error)
	angles  map[string]*[3]float64 // the roll, pitch and yaw last written to each quaternion
}

// NewWriters returns Writers for the fields that resolve knows.
func NewWriters[M any](resolve func(path string) (Writer[M], error)) *Writers[M] {
	return &Writers[M]{resolve, map[string]*[3]float64{}}
}

// Bind resolves a field path, which may end in roll, pitch or yaw of a quaternion. An angle that
// is never written is 0.
func (w *Writers[M]) Bind(path string) (Writer[M], error) {
	direct, err := w.resolve(path)
	cut := strings.LastIndexByte(path, '.') + 1
	axis := slices.Index([]string{"roll", "pitch", "yaw"}, path[cut:])
	if err == nil || axis < 0 {
		return direct, err
	}
	parts, ok := quaternionParts(path[:cut], w.resolve)
	if !ok {
		return nil, err
	}
	if w.angles[path[:cut]] == nil {
		w.angles[path[:cut]] = new([3]float64)
	}
	angles := w.angles[path[:cut]]
	return func(message M, value float64) {
		angles[axis] = value
		for i, part := range quaternion(*angles) {
			parts[i](message, part)
		}
	}, nil
}

// quaternion returns x, y, z and w for a roll, a pitch and a yaw.
func quaternion(angles [3]float64) [4]float64 {
	sr, cr := math.Sincos(angles[0] / 2)
	sp, cp := math.Sincos(angles[1] / 2)
	sy, cy := math.Sincos(angles[2] / 2)
	return [4]float64{sr*cp*cy - cr*sp*sy, cr*sp*cy + sr*cp*sy, cr*cp*sy - sr*sp*cy, cr*cp*cy + sr*sp*sy}
}
