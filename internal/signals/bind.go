// Package signals turns the fields of messages into the steps of a discrete
// plant. It does no I/O and reads no clock, so the controller and the bag reader
// get the same steps from the same messages.
//
// Bind finds a signal in a message, an Assembler thins and joins the signals to
// one vector a period, and Deviations moves that to the model's coordinates. An Actuator
// pairs another controller's commands with those steps.
package signals

import (
	"math"
	"strings"
)

// A Reader takes one signal from a message of type M. It reports false when this
// message does not carry the signal, as when it lists other joints.
type Reader[M any] func(M) (float64, bool)

// Bind resolves a field path. Beyond what resolve knows, a path may end in roll,
// pitch or yaw of a quaternion, such as pose.pose.orientation.yaw.
func Bind[M any](path string, resolve func(path string) (Reader[M], error)) (Reader[M], error) {
	direct, err := resolve(path)
	if err == nil {
		return direct, nil
	}
	cut := strings.LastIndexByte(path, '.') + 1
	angle, ok := eulerAngles[path[cut:]]
	if !ok {
		return nil, err
	}
	parts, ok := quaternionParts(path[:cut], resolve)
	if !ok {
		return nil, err
	}
	return quaternionReader(parts, angle), nil
}

// quaternionParts resolves x, y, z and w after a prefix, and reports whether all are there.
func quaternionParts[T any](prefix string, resolve func(path string) (T, error)) (parts [4]T, ok bool) {
	for i, name := range [...]string{"x", "y", "z", "w"} {
		var err error
		if parts[i], err = resolve(prefix + name); err != nil {
			return parts, false
		}
	}
	return parts, true
}

// eulerAngles are ROS's fixed-axis angles (REP 103) of a unit quaternion.
var eulerAngles = map[string]func(x, y, z, w float64) float64{
	"roll":  func(x, y, z, w float64) float64 { return math.Atan2(2*(w*x+y*z), 1-2*(x*x+y*y)) },
	"pitch": func(x, y, z, w float64) float64 { return math.Asin(max(-1, min(1, 2*(w*y-z*x)))) },
	"yaw":   func(x, y, z, w float64) float64 { return math.Atan2(2*(w*z+x*y), 1-2*(y*y+z*z)) },
}

func quaternionReader[M any](parts [4]Reader[M], angle func(x, y, z, w float64) float64) Reader[M] {
	return func(message M) (float64, bool) {
		var q [4]float64
		var squares float64
		for i, read := range parts {
			var ok bool
			if q[i], ok = read(message); !ok {
				return 0, false
			}
			squares += q[i] * q[i]
		}
		// A driver with no orientation leaves zeros, which must not pass for "level".
		norm := math.Sqrt(squares)
		if !(norm > 0.5 && norm < 2) {
			return math.NaN(), true
		}
		return angle(q[0]/norm, q[1]/norm, q[2]/norm, q[3]/norm), true
	}
}
