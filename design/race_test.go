package design_test

import (
	"runtime/debug"
	"slices"
	"testing"
)

// underRace reports whether the race detector is on, which slows numerics some
// twenty times. `make test` runs this package without it as well.
func underRace() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

func skipUnderRace(t *testing.T) {
	t.Helper()
	if underRace() {
		t.Skip("too slow under the race detector; it runs without")
	}
}
