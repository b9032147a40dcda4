//go:build ros

package test

import (
	"slices"
	"testing"

	"drinc/msgs"
	"drinc/node/ros"
	"drinc/test/rostest"
)

func TestResetOfTheSimulatorStartsANewRunFromRestInNewNoise(t *testing.T) {
	t.Parallel()
	// With a long timeout, only the gap tells the controller of the reset.
	for name, overrides := range map[string][]string{"simulated": nil, "wall": {"use_sim_time:=false", "controller.timeout:=60"}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newSite(t, robotFile)
			truths := rostest.Listen[msgs.Step](t, s.node, msgs.TruthTopic, msgs.StepType, ros.QoS{Depth: 1000, Latched: true})
			s.start("controller", overrides...)
			s.awaitState(msgs.Waiting)
			s.start("simulator", overrides...)
			first := truths.Next(t)
			before := s.steps.Await(t, "a step away from rest", func(m *msgs.Step) bool { return m.Stamp > first.Stamp })
			if reply := s.trigger(msgs.ResetService); !reply.Success {
				t.Fatal(reply.Message)
			}
			rest := truths.Await(t, "the plant at rest", func(m *msgs.Step) bool { return slices.Equal(m.X, []float64{0, 0}) })
			after := s.steps.Await(t, "the step after the reset", func(m *msgs.Step) bool {
				if m.Stamp < rest.Stamp {
					before = m
				}
				return m.Stamp >= rest.Stamp
			})
			if rest.Run == first.Run || slices.Equal(rest.Y, first.Y) || after.Run == before.Run {
				t.Errorf("the simulator went from %+v to %+v, and the controller from %+v to %+v", first, rest, before, after)
			}
		})
	}
}
