package gazebo

import (
	"maps"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"drinc/params"
)

// rosTypes is the part of ros_gz_bridge's table of types that the world uses.
var rosTypes = map[string]string{
	gzClock:  "rosgraph_msgs/msg/Clock",
	gzModel:  "sensor_msgs/msg/JointState",
	gzDouble: "std_msgs/msg/Float64",
}

func TestWorldNamesItsSystemsAsGazeboDoes(t *testing.T) {
	w := readWorld(t)
	files := func(plugins []plugin) map[string]string {
		found := map[string]string{}
		for _, p := range plugins {
			found[p.Name] = p.File
		}
		return found
	}
	// A world that lists one system gets none of the default three.
	if got := files(w.Plugins); !maps.Equal(got, map[string]string{
		"gz::sim::systems::Physics":          "gz-sim-physics-system",
		"gz::sim::systems::UserCommands":     "gz-sim-user-commands-system",
		"gz::sim::systems::SceneBroadcaster": "gz-sim-scene-broadcaster-system",
	}) {
		t.Errorf("the world's systems are %v", got)
	}
	if got := files(w.Model.Plugins); !maps.Equal(got, map[string]string{
		"gz::sim::systems::JointStatePublisher": "gz-sim-joint-state-publisher-system",
		"gz::sim::systems::ApplyJointForce":     "gz-sim-apply-joint-force-system",
	}) {
		t.Errorf("the model's systems are %v", got)
	}
	for _, p := range w.Model.Plugins {
		if strings.HasSuffix(p.Name, "ApplyJointForce") && len(p.Joints) != 1 {
			t.Errorf("ApplyJointForce drives one joint, but is given %v", p.Joints)
		}
		for _, name := range p.Joints {
			findJoint(t, w, name)
		}
	}
}

func TestBridgeCarriesEachTopicOfTheWorldOnce(t *testing.T) {
	left := readWorld(t).ports()
	for _, r := range readBridge(t) {
		p, found := left[r.GzTopic]
		if !found || r.GzType != p.gzType || r.ROSType != rosTypes[p.gzType] || r.Direction != p.direction {
			t.Errorf("the bridge has %+v, and the world %+v", r, p)
		}
		delete(left, r.GzTopic)
	}
	if len(left) > 0 {
		t.Errorf("the bridge leaves out %v", left)
	}
}

func TestEverySignalCrossesTheBridgeToItsJoint(t *testing.T) {
	config, ports := readParams(t), readWorld(t).ports()
	// A signal is a ROS topic, type and field, the way it goes, and the joint at its other end.
	type signal struct{ topic, rosType, field, direction, joint string }
	var bridged []signal
	for _, r := range readBridge(t) {
		if r.GzType == gzClock {
			bridged = append(bridged, signal{r.ROSTopic, r.ROSType, "clock", r.Direction, ""})
		}
		for _, joint := range ports[r.GzTopic].joints {
			field := map[string]string{gzModel: "position[" + joint + "]", gzDouble: "data"}[r.GzType]
			bridged = append(bridged, signal{r.ROSTopic, r.ROSType, field, r.Direction, joint})
		}
	}

	of := func(s params.Signal, direction, joint string) signal {
		return signal{s.Topic, s.Type, s.Field, direction, joint}
	}
	if len(config.Measurements) != 2 || len(config.Commands) != 1 || len(config.States) != 0 {
		t.Fatal("the parameters should name two encoders and one motor")
	}
	used := []signal{
		{"/clock", rosTypes[gzClock], "clock", toROS, ""},
		of(config.Measurements[0], toROS, joints[0]),
		of(config.Measurements[1], toROS, joints[1]),
		of(config.Commands[0], toGazebo, joints[0]),
		{GustTopic, GustType, "data", toGazebo, joints[1]},
	}
	if !slices.Equal(used, bridged) {
		t.Errorf("the nodes use\n%v, and the bridge carries\n%v", used, bridged)
	}
	if got := config.QoS.Commands.Reliability; got != "reliable" {
		t.Errorf("commands are %s, but the bridge subscribes reliably", got)
	}
}

func TestParametersFitTheWorldsStepAndLimits(t *testing.T) {
	config, w := readParams(t), readWorld(t)
	if period := seconds(config.Problem.Plant.Period); period%w.step() != 0 {
		t.Errorf("the period of %v is no whole number of steps of %v", period, w.step())
	}
	slider, force := findJoint(t, w, joints[0]), config.Commands[0]
	if force.Max != slider.Effort || force.Min != -slider.Effort {
		t.Errorf("the force is kept from %g to %g, but the motor gives %g", force.Min, force.Max, slider.Effort)
	}
	if rail := readSimulatorsCartPole(t).Simulator.Rail; slider.Lower != -rail || slider.Upper != rail {
		t.Errorf("the end stops are at %g and %g, and the simulator's at ±%g", slider.Lower, slider.Upper, rail)
	}
}

func TestParametersPoseTheSimulatorsProblemAtTheirOwnRate(t *testing.T) {
	ours := readParams(t)
	theirs, err := readSimulatorsCartPole(t).With(map[string]any{"plant.period": ours.Problem.Plant.Period})
	check(t, err)
	for name, pair := range map[string][2]any{
		"plant":        {ours.Problem.Plant, theirs.Problem.Plant},
		"cost":         {ours.Problem.Weights, theirs.Problem.Weights},
		"limits":       {ours.Problem.Limits, theirs.Problem.Limits},
		"wind":         {ours.Simulator.Weather, theirs.Simulator.Weather},
		"shifted wind": {ours.Simulator.Shifted, theirs.Simulator.Shifted},
	} {
		if !reflect.DeepEqual(pair[0], pair[1]) {
			t.Errorf("%s: Gazebo has %v, and the simulator %v", name, pair[0], pair[1])
		}
	}
}

func TestLaunchFileNamesTheseFilesAndNoMissingOne(t *testing.T) {
	const root = "../../" // laid out like the package's share folder
	launch := string(read(t, root+"launch/gazebo.launch.xml"))
	var named []string
	for _, match := range regexp.MustCompile(`\$\(find-pkg-share drinc\)/([\w./]+)`).FindAllStringSubmatch(launch, -1) {
		named = append(named, match[1])
	}
	for _, match := range regexp.MustCompile(`pkg="drinc" exec="(\w+)"`).FindAllStringSubmatch(launch, -1) {
		named = append(named, "cmd/"+match[1])
	}
	for _, path := range named {
		_, err := os.Stat(root + path)
		check(t, err)
	}
	for _, path := range []string{"sim/gazebo/" + worldFile, "sim/gazebo/" + bridgeFile, "sim/gazebo/" + paramsFile, "cmd/gusts"} {
		if !slices.Contains(named, path) {
			t.Errorf("the launch file names %v, but not %s", named, path)
		}
	}
}

func findJoint(t *testing.T, w world, name string) joint {
	t.Helper()
	i := slices.IndexFunc(w.Model.Joints, func(j joint) bool { return j.Name == name && j.Type != "fixed" })
	if i < 0 {
		t.Fatalf("the world has no moving joint %s", name)
	}
	return w.Model.Joints[i]
}

func readSimulatorsCartPole(t *testing.T) *params.Config {
	config, err := params.ReadFile("../../params/cartpole.yaml", "")
	check(t, err)
	return config
}
