package signals

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/num/quat"
)

func resolveQuaternion(path string) (Reader[quat.Number], error) {
	part, ok := map[string]int{"q.x": 0, "q.y": 1, "q.z": 2, "q.w": 3}[path]
	if !ok {
		return nil, errors.New("no field " + path)
	}
	return func(q quat.Number) (float64, bool) { return [...]float64{q.Imag, q.Jmag, q.Kmag, q.Real}[part], true }, nil
}

func TestAnglesAreTakenFromAQuaternion(t *testing.T) {
	const roll, pitch, yaw = 0.3, -0.7, 2.9
	q := quat.Mul(quat.Exp(quat.Number{Kmag: yaw / 2}), quat.Mul(quat.Exp(quat.Number{Jmag: pitch / 2}), quat.Exp(quat.Number{Imag: roll / 2})))
	for path, want := range map[string]float64{"q.roll": roll, "q.pitch": pitch, "q.yaw": yaw} {
		read, err := Bind(path, resolveQuaternion)
		if err != nil {
			t.Fatal(err)
		}
		if got, _ := read(quat.Scale(-1.01, q)); math.Abs(got-want) > 1e-12 {
			t.Errorf("%s is %v, want %v", path, got, want)
		}
		if got, _ := read(quat.Number{}); !math.IsNaN(got) {
			t.Errorf("%s of a zero quaternion is %v", path, got)
		}
	}
}

func TestYawOfWhatIsNoQuaternionIsRefusedUnderItsOwnName(t *testing.T) {
	if _, err := Bind("p.yaw", resolveQuaternion); err == nil || err.Error() != "no field p.yaw" {
		t.Errorf("got %v", err)
	}
}

func TestAnglesWrapAboutTheirOperatingPoint(t *testing.T) {
	d := NewDeviations([]Channel{{OperatingPoint: math.Pi, Wrap: true}, {OperatingPoint: 1}})
	for _, c := range []struct {
		angle, want float64
		jumped      bool
	}{
		{math.Pi - 0.1, -0.1, false},
		{-math.Pi + 0.1, 0.1, false},
		{5*math.Pi + 3, 3, false},
		{0.1, 0.1 - math.Pi, true},
	} {
		values := []float64{c.angle, 11}
		if jumped := d.Convert(values); jumped != c.jumped || math.Abs(values[0]-c.want) > 1e-12 || values[1] != 10 {
			t.Errorf("%v became %v, jumped %v", c.angle, values, jumped)
		}
	}
}
