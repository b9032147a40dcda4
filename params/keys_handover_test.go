package params

import (
	"maps"
	"strings"
	"testing"
)

func listening(changes map[string]any) (*Config, error) {
	values := map[string]any{"controller.mode": "listen", "plant.period": 0.01, "measurements.names": []string{"angle"}, "commands.names": []string{"left", "right"}}
	maps.Copy(values, changes)
	return FromValues(values)
}

func TestOnlyANodeThatListensDoesWithoutAModel(t *testing.T) {
	c, err := listening(map[string]any{"commands.right.listen_topic": "pid", "commands.right.listen_field": "data[0]"})
	if err != nil {
		t.Fatal(err)
	}
	if heard := c.Heard(); !c.NoModel || heard[0] != c.Commands[0] || heard[1].Topic != "pid" || heard[1].Field != "data[0]" || heard[1].Type != arrayType {
		t.Errorf("got %+v", heard)
	}
	values := map[string]any{}
	for _, p := range c.Parameters() {
		values[p.Name] = p.Value
	}
	if again, err := FromValues(values); err != nil || !again.NoModel {
		t.Errorf("its parameters show a model, or are refused: %v", err)
	}
	if changed, err := c.With(map[string]any{"controller.fade": 2.0}); err != nil || !changed.NoModel {
		t.Errorf("a change gives it a model, or is refused: %v", err)
	}
	file := "/**:\n  ros__parameters:\n    controller: {mode: listen}\n    plant: {period: 0.01}\n    measurements: {names: [y]}\n    commands: {names: [u]}\n"
	if _, err := Parse([]byte(file), ""); err == nil || !strings.Contains(err.Error(), "drinc fit") {
		t.Errorf("the command would design on the idle plant: %v", err)
	}
}

func TestAHandOverThatCannotWorkIsRefused(t *testing.T) {
	for want, changes := range map[string]map[string]any{
		"plant.A: missing; give":                 {"controller.mode": "control"},
		"a rehearsal":                            {"simulator.rehearsal": true},
		"commands.names: missing":                {"commands.names": nil},
		"handover.service: missing":              {"handover.switch": "lifecycle"},
		"handover.switch: missing":               {"handover.service": "pid/enable"},
		"needs both":                             {"handover.switch": "ros2_control", "handover.activate": []string{"effort"}},
		"are for ros2_control":                   {"handover.activate": []string{"effort"}},
		"commands.left.listen_topic: missing; w": {"handover.switch": "mux"},
		"describe that topic":                    {"commands.left.listen_field": "data"},
		"a mux switches one topic":               {"handover.switch": "mux", "commands.left.listen_topic": "a", "commands.right.listen_topic": "b"},
	} {
		if _, err := listening(changes); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %q", changes, err, want)
		}
	}
}
