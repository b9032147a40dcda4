package signals

import (
	"errors"
	"math"
	"strings"
	"testing"
)

func TestWrittenAnglesAreReadBack(t *testing.T) {
	type fields map[string]float64
	known := func(path string) error {
		if len(strings.TrimPrefix(path, "q.")) != 1 {
			return errors.New("no such field")
		}
		return nil
	}
	writers := NewWriters(func(path string) (Writer[fields], error) {
		return func(m fields, v float64) { m[path] = v }, known(path)
	})
	want, message := fields{"q.roll": 0.3, "q.pitch": -1.1, "q.yaw": 2.9, "a": 4}, fields{}
	for path, value := range want {
		write, err := writers.Bind(path)
		if err != nil {
			t.Fatal(err)
		}
		write(message, value)
	}
	for path, value := range want {
		read, _ := Bind(path, func(path string) (Reader[fields], error) {
			return func(m fields) (float64, bool) { return m[path], true }, known(path)
		})
		if got, _ := read(message); !(math.Abs(got-value) < 1e-12) {
			t.Errorf("%s reads back as %v, want %v", path, got, value)
		}
	}
	if _, err := writers.Bind("position.yaw"); err == nil {
		t.Error("an angle of something that is no quaternion was bound")
	}
}
