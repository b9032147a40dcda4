//go:build ros

package node_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"drinc/msgs"
	"drinc/node"
	"drinc/node/internal/fixture"
	"drinc/node/ros"
	"drinc/params"
	"drinc/record"
	"drinc/test/rostest"
)

const robotFile = "testdata/robot.yaml"

// record plays until the designer has enough steps, and returns the last count it told of.
func (r *robot) record(play func(int)) uint64 {
	status := rostest.Listen[msgs.DesignerStatus](r.t, r.Node, msgs.DesignerStatusTopic, msgs.DesignerStatusType, latched)
	status.Await(r.t, "a record", func(s *msgs.DesignerStatus) bool {
		if s.Steps < 100 {
			play(100)
		}
		return s.Steps >= 100
	})
	r.trigger(msgs.PauseService)
	return status.Await(r.t, "the pause", func(s *msgs.DesignerStatus) bool { return !s.Recording }).Steps
}

func (r *robot) design(request *msgs.DesignRequest) *msgs.DesignResponse {
	return rostest.Call[msgs.DesignResponse](r.t, r.Node, msgs.DesignService, msgs.DesignType, request)
}

func (r *robot) load(request *msgs.LoadRequest) *msgs.LoadResponse {
	return rostest.Call[msgs.LoadResponse](r.t, r.Node, msgs.LoadService, msgs.LoadType, request)
}

func designFile(t *testing.T, horizon int) []byte {
	text, err := fixture.Design(t, fixture.Config(t, fixture.Values{"design.horizon": horizon})).Marshal()
	rostest.Check(t, err)
	return text
}

func TestRecordIsDesignedFromSavedAndKeptOverARestart(t *testing.T) {
	t.Parallel()
	r := newRobot(t, robotFile)
	stop := r.start("designer")
	r.start("controller")
	steps := r.record(r.paperPlant())
	stop()
	r.start("designer", "designer.record:=false")

	request := msgs.NewDesignRequest()
	request.DryRun = true
	dry := r.design(request)
	if !dry.Success || dry.Loaded || len(dry.Controller.Phi) != 3*30 || r.controllerStatus().Next(t).Active != msgs.LQG {
		t.Fatalf("the dry run got %q", dry.Message)
	}
	if loaded := r.design(msgs.NewDesignRequest()); !loaded.Success || !loaded.Loaded {
		t.Fatal(loaded.Message)
	}
	r.controllerStatus().Await(t, "the design", func(s *msgs.ControllerStatus) bool {
		return math.Abs(s.Certificate.Objective/dry.Controller.Certificate.Objective-1) < 1e-6
	})

	config, err := params.ReadFile(robotFile, "")
	rostest.Check(t, err)
	saved, _, err := record.Read(t.Context(), config, record.Options{}, r.trigger(msgs.SaveService))
	rostest.Check(t, err)
	if len(saved.Runs) != 1 || saved.Runs[0].Len() != int(steps) || saved.Runs[0].X == nil {
		t.Errorf("saved %d runs, want one of %d steps with states", len(saved.Runs), steps)
	}

	r.trigger(msgs.ClearService)
	if got := r.design(msgs.NewDesignRequest()); got.Success || !strings.Contains(got.Message, "nothing is recorded") {
		t.Errorf("after clearing: %q", got.Message)
	}
}

func TestRequestDoesNotOvertakeTheStepsBeforeIt(t *testing.T) {
	t.Parallel()
	r := newRobot(t, robotFile)
	busy := r.node("designer", nil)
	r.run(busy, node.Designer)
	r.start("controller")
	play := r.paperPlant()
	r.record(play)
	r.trigger(msgs.ClearService)
	r.trigger(msgs.ResumeService)
	pause, err := ros.NewClient[msgs.TriggerRequest, msgs.TriggerResponse](r.Node, msgs.PauseService, msgs.TriggerType)
	rostest.Check(t, err)
	rostest.Eventually(t, "the service", pause.Available)

	release := sync.OnceFunc(hold(busy))
	defer release()
	play(1000)
	release()
	reply, err := pause.Call(rostest.Context(t), &msgs.TriggerRequest{})
	rostest.Check(t, err)
	var steps int
	// The very last step is published after its command, and so may be still on its way.
	if _, err := fmt.Sscanf(reply.Message, "recording is paused at %d", &steps); err != nil || steps < 999 {
		t.Errorf("after 1000 steps: %s", reply.Message)
	}
}

func TestUnstampedStateThatIsReadAfterTheNextTickStaysWithItsStep(t *testing.T) {
	t.Parallel()
	r := newRobot(t, robotFile, "use_sim_time:=true", "states.x1.topic:=truth", "states.x2.topic:=truth")
	r.args = append(r.args, "-r", "/clock:=clock")
	busy := r.node("controller", nil)
	r.run(busy, node.Controller)
	type tick struct{ Clock time.Duration }
	clock, err := ros.NewPublisher[tick](r.Node, "clock", "rosgraph_msgs/msg/Clock", ros.QoS{})
	rostest.Check(t, err)
	measure, tell := publisher[jointState](r, "joint_states", "sensor_msgs/msg/JointState"), publisher[jointState](r, "truth", "sensor_msgs/msg/JointState")
	commands := rostest.Listen[array](t, r.Node, "command", "std_msgs/msg/Float64MultiArray", latched)
	steps := rostest.Listen[msgs.Step](t, r.Node, msgs.StepTopic, msgs.StepType, ros.QoS{Depth: 100})
	now := time.Second
	rostest.Eventually(t, "the clock", func() bool {
		rostest.Check(t, clock.Publish(&tick{now}))
		return clock.Subscribers() == 2 && busy.Now() == now
	})
	rostest.Check(t, clock.Publish(&tick{now}))

	for k := 0; len(steps) < 50; k++ {
		joints := &jointState{Name: []string{"truth", "encoder"}, Position: []float64{float64(k), float64(k)}, Velocity: []float64{0}}
		measure(joints)
		commands.Next(t)
		release := hold(busy)
		tell(joints)
		now += 20 * time.Millisecond
		rostest.Check(t, clock.Publish(&tick{now}))
		release()
	}
	for range 50 {
		if step := steps.Next(t); len(step.X) == 0 || step.X[0] != step.Y[0] {
			t.Fatalf("step %v was recorded with the state %v", step.Y, step.X)
		}
	}
}

func TestRestartResumesTheStoredDesignAndItsWayBack(t *testing.T) {
	t.Parallel()
	r := newRobot(t, robotFile)
	stop := r.start("controller")
	first, second := r.load(&msgs.LoadRequest{JSON: string(designFile(t, 9))}), r.load(&msgs.LoadRequest{JSON: string(designFile(t, 12))})
	if refused := r.load(&msgs.LoadRequest{JSON: `{"format": 1`}); !first.Success || !second.Success || refused.Success {
		t.Fatalf("got %+v, %+v and %+v", first, second, refused)
	}
	statuses := r.controllerStatus()
	restart := func(active, reason string, overrides ...string) {
		t.Helper()
		stop()
		stop = r.start("controller", overrides...)
		statuses.Await(t, reason, func(s *msgs.ControllerStatus) bool { return s.Active == active && strings.Contains(s.Reason, reason) })
	}

	restart(second.ID, "resumed")
	r.trigger(msgs.RollbackService)
	restart(first.ID, "resumed")
	restart(msgs.LQG, "another plant", "plant.period:=0.01")
	restart(msgs.LQG, "no design yet", "storage.simulation:=false")
	file := filepath.Join(t.TempDir(), "controller.json")
	rostest.Check(t, os.WriteFile(file, designFile(t, 12), 0o600))
	restart(second.ID, "controller.file", "controller.file:="+file)
}

func TestRestartResumesTheProbationOfADesignThatHasNotPassedIt(t *testing.T) {
	t.Parallel()
	r := newRobot(t, robotFile, "controller.probation:=20")
	stop := r.start("controller")
	id := r.load(&msgs.LoadRequest{JSON: string(designFile(t, 9))}).ID
	statuses := r.controllerStatus()
	resumed := func() *msgs.ControllerStatus {
		stop()
		restarted := r.Now()
		stop = r.start("controller")
		return statuses.Await(t, "the restart", func(s *msgs.ControllerStatus) bool { return s.Stamp > restarted })
	}
	if s := resumed(); s.Active != id || !s.OnProbation {
		t.Fatalf("before its first step: %+v", s)
	}
	r.paperPlant()(100)
	if s := resumed(); s.Active != id || s.OnProbation {
		t.Errorf("after its probation: %+v", s)
	}
}

func TestSecondPublisherIsNamedAndStopsTheRecordUntilItHasGone(t *testing.T) {
	t.Parallel()
	for topic, typeName := range map[string]string{"command": "std_msgs/msg/Float64MultiArray", "clock": "rosgraph_msgs/msg/Clock"} {
		t.Run(topic, func(t *testing.T) {
			t.Parallel()
			r := newRobot(t, robotFile, "use_sim_time:=true")
			r.args = append(r.args, "-r", "/clock:=clock")
			publisher[struct{}](r, "clock", "rosgraph_msgs/msg/Clock")
			steps := rostest.Listen[msgs.Step](t, r.Node, msgs.StepTopic, msgs.StepType, ros.QoS{Depth: 1000})
			r.start("controller")
			play, statuses := r.paperPlant(), r.controllerStatus()
			play(10)

			intruder := r.node("intruder", nil)
			_, err := ros.NewPublisher[struct{}](intruder, topic, typeName, ros.QoS{})
			rostest.Check(t, err)
			statuses.Await(t, "its name", func(s *msgs.ControllerStatus) bool { return strings.Contains(s.Caveat, intruder.FullName()) })
			r.awaitDiagnosis("controller", intruder.FullName(), "no step is recorded")
			play(10)
			intruder.Close()
			statuses.Await(t, "its end", func(s *msgs.ControllerStatus) bool { return !strings.Contains(s.Caveat, "published") })
			play(10)
			next := steps.Await(t, "a later step", func(s *msgs.Step) bool { return s.Stamp > time.Hour+10*20*time.Millisecond })
			if next.Stamp != time.Hour+21*20*time.Millisecond || next.Index != 0 {
				t.Errorf("recorded %+v", next)
			}
		})
	}
}

func TestSecondPublisherOfAMeasurementIsNamed(t *testing.T) {
	t.Parallel()
	r := newRobot(t, robotFile)
	r.start("controller")
	play, intruder := r.paperPlant(), r.node("intruder", nil)
	joints, err := ros.NewPublisher[jointState](intruder, "joint_states", "sensor_msgs/msg/JointState", latched)
	rostest.Check(t, err)
	play(10)
	// Its stamp is a repeated one, so that it causes no command.
	rostest.Check(t, joints.Publish(&jointState{header{Stamp: time.Hour + 10*20*time.Millisecond}, []string{"encoder"}, []float64{0}, nil}))
	r.controllerStatus().Await(t, "the caveat", func(s *msgs.ControllerStatus) bool {
		found := strings.Contains(s.Caveat, "more than one publisher")
		if !found {
			play(1)
		}
		return found
	})
	r.awaitDiagnosis("controller", "position on joint_states", intruder.FullName())
}

func TestStorageThatCannotBeWrittenIsReportedAndStopsNothing(t *testing.T) {
	t.Parallel()
	obstacle := filepath.Join(t.TempDir(), "file")
	rostest.Check(t, os.WriteFile(obstacle, nil, 0o600))
	r := newRobot(t, robotFile, "storage.directory:="+obstacle)
	r.start("controller")
	r.start("designer")
	play := r.paperPlant()
	r.record(play)
	if got := r.design(msgs.NewDesignRequest()); !got.Loaded || !strings.Contains(got.Message, "a restart will not know of it") {
		t.Errorf("got %q", got.Message)
	}
	play(50)
	r.awaitDiagnosis("controller", "designs cannot be stored", "state=running", "rate (Hz)=", "latency max (ms)=", "overruns=", "saturation (%)=")
	r.awaitDiagnosis("designer", "in memory only")
}

func TestDiagnosticsNameWhatIsMiswired(t *testing.T) {
	t.Parallel()
	r := newRobot(t, robotFile, "use_sim_time:=true", "states.x2.topic:=odom")
	r.start("controller")
	rostest.Listen[struct{}](t, r.Node, "command", "std_msgs/msg/Float64", ros.QoS{})
	publisher[struct{}](r, msgs.ReferenceTopic, "std_msgs/msg/Float64")
	publish := publisher[jointState](r, "joint_states", "sensor_msgs/msg/JointState")
	r.Post(func() {
		r.Every(100e6, func() { publish(&jointState{Name: []string{"elbow"}, Position: []float64{0}}) })
	})
	r.awaitDiagnosis("controller", "/clock", "nothing arrives on odom: nobody publishes",
		"none has position[encoder]", "a reference is ignored", "as std_msgs/msg/Float64, not std_msgs/msg/Float64MultiArray")
}

func TestBadStartIsRefusedByItsKey(t *testing.T) {
	t.Parallel()
	r := newRobot(t, robotFile)
	for override, want := range map[string]string{
		"controller.file:=/no/such.json":        "controller.file: /no/such.json",
		"measurements.position.field:=positoin": "measurements.position.field",
		"controller.timout:=1.0":                "controller.timeout",
		"controller.timeout:=0.01":              "longer than plant.period",
	} {
		if err := node.Controller(t.Context(), r.node("controller", []string{override})); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", override, err, want)
		}
	}
}

func TestParameterOfAnotherNodeIsRefusedWithItsOwner(t *testing.T) {
	t.Parallel()
	r := newRobot(t, robotFile)
	r.start("controller")
	r.start("designer")
	type parameter struct {
		Name  string
		Value struct {
			Type      uint8
			BoolValue bool
		}
	}
	type response struct {
		Results []struct {
			Successful bool
			Reason     string
		}
	}
	adapt := parameter{Name: "designer.adapt"}
	adapt.Value.Type, adapt.Value.BoolValue = 1, true
	for name, reason := range map[string]string{"controller": "set it on the designer node", "designer": ""} {
		request := &struct{ Parameters []parameter }{[]parameter{adapt}}
		got := rostest.Call[response](t, r.Node, name+"/set_parameters", "rcl_interfaces/srv/SetParameters", request).Results[0]
		if got.Successful != (reason == "") || !strings.Contains(got.Reason, reason) {
			t.Errorf("the %s answered %+v", name, got)
		}
	}
}
