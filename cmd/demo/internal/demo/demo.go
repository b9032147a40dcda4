//go:build ros

package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"time"

	"drinc/internal/sandbox"
	"drinc/msgs"
	"drinc/node/ros"
	"drinc/params"
)

const (
	// phaseLength is the simulated time that is recorded before the first design, and that each design is watched for.
	phaseLength = time.Minute
	// timeLimit ends a demo that is stuck.
	timeLimit = 5 * time.Minute
)

// A director runs the script.
type director struct {
	node  *ros.Node
	tape  *tape
	out   io.Writer
	robot params.Simulator
	// phaseSteps is phaseLength in steps.
	phaseSteps int
}

// Run tells the story on out, and draws it in the file figure. It leaves no process behind.
func Run(ctx context.Context, out io.Writer, figure string) error {
	file, err := sandbox.Installed(paramsFile)
	if err != nil {
		return err
	}
	release, err := sandbox.Isolate()
	if err != nil {
		return err
	}
	defer release()
	if file, err = writeBuilt(file, os.Getenv("ROS_HOME")); err != nil {
		return err
	}
	config, err := params.ReadFile(file, "/simulator")
	if err != nil {
		return err
	}

	d := &director{tape: newTape(), out: out, robot: config.Simulator, phaseSteps: int(math.Round(phaseLength.Seconds() / config.Problem.Plant.Period))}
	if err := d.record(ctx, file); err != nil {
		return err
	}
	story, err := d.tape.report(out, config)
	if err == nil {
		err = story.Write(figure)
	}
	if err == nil {
		d.say("The figure is in %s.", figure)
	}
	return err
}

// record fills the tape. When it returns, nothing writes to that any more.
func (d *director) record(ctx context.Context, file string) (err error) {
	ctx, cancel := context.WithTimeoutCause(ctx, timeLimit, fmt.Errorf("gave up after %v", timeLimit))
	defer cancel()
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)

	if d.node, err = ros.NewNode("demo", nil); err != nil {
		return err
	}
	defer d.node.Close()
	if err := d.listen(); err != nil {
		return err
	}
	go func() { fail(d.node.Spin(ctx)) }()

	processes, how, err := startNodes(file)
	defer stopNodes(processes)
	defer cancel() // what the nodes do while they stop is no part of the story
	if err != nil {
		return err
	}
	for _, p := range processes {
		go func() { fail(errors.Join(fmt.Errorf("%s ended early", p.Name()), p.Wait())) }()
	}
	d.say("Started the simulator, the controller and the designer %s.", how)
	if err = d.play(ctx); err != nil && !errors.Is(err, context.Canceled) {
		for _, p := range processes {
			fmt.Fprint(os.Stderr, p.Output())
		}
	}
	return err
}

func (d *director) listen() error {
	all := ros.QoS{Depth: d.phaseSteps, Latched: true}
	_, steps := ros.Subscribe(d.node, msgs.TruthTopic, msgs.StepType, all, d.tape.hearStep)
	_, controller := ros.Subscribe(d.node, msgs.ControllerStatusTopic, msgs.ControllerStatusType, all, d.tape.hearController)
	_, designer := ros.Subscribe(d.node, msgs.DesignerStatusTopic, msgs.DesignerStatusType, all, d.tape.hearDesigner)
	return errors.Join(steps, controller, designer)
}

func (d *director) play(ctx context.Context) error {
	t := d.tape
	d.say("A cart-pole balances in gusts under LQG, at up to %s times real time, and the designer records.", speed)
	d.say("It is %.0f%% heavier than its model, and its motor is %.0f%% weaker and lags %.0f ms. Only the simulator knows that.",
		100*(d.robot.MassFactor-1), 100*(1-d.robot.MotorGain), 1000*d.robot.Lag)
	if err := t.until(ctx, "the record", func() bool { return t.designer.Steps >= uint64(d.phaseSteps) }); err != nil {
		return err
	}
	if err := d.tune(ctx); err != nil {
		return err
	}
	if err := t.until(ctx, "the design to run", func() bool { return t.current().designed() && t.lasted(d.phaseSteps) }); err != nil {
		return err
	}
	if err := d.changeWind(ctx); err != nil {
		return err
	}
	if err := t.until(ctx, "the designer to adapt", func() bool { return t.current().adapted }); err != nil {
		return err
	}
	d.say("The designer noticed, designed again and swapped.")
	return t.until(ctx, "the new design to run", func() bool { return t.lasted(d.phaseSteps) })
}

func (d *director) tune(ctx context.Context) error {
	d.say("Sending an empty goal to %s; control goes on meanwhile.", msgs.TuneAction)
	client, err := ros.NewActionClient[msgs.TuneGoal, msgs.TuneFeedback, msgs.TuneResult](d.node, msgs.TuneAction, msgs.TuneType)
	if err != nil {
		return err
	}
	goal, err := client.Send(ctx, &msgs.TuneGoal{}, nil)
	if err != nil {
		return err
	}
	d.tape.split(func(p *phase) { p.tuning = true })
	result, _, err := goal.Result(ctx)
	if err != nil {
		return err
	}
	if !result.Success {
		return fmt.Errorf("the tuning failed: %s", result.Message)
	}
	d.say("After %.0f s of probing, a design for the robot as it is has passed its trial. The designer found:", result.ProbedSeconds)
	for _, finding := range result.Findings {
		d.say("  %s", finding)
	}
	return nil
}

// setFlag is a request of rcl_interfaces/srv/SetParameters for one bool.
type setFlag struct{ Parameters []flag }

type flag struct {
	Name  string
	Value flagValue
}

type flagValue struct {
	Type      uint8 // 1 is bool
	BoolValue bool
}

func (d *director) changeWind(ctx context.Context) error {
	d.say("Turning designer.adapt on, and changing the wind.")
	adapt := &setFlag{[]flag{{"designer.adapt", flagValue{1, true}}}}
	if _, err := call[struct{}](ctx, d.node, "designer/set_parameters", "rcl_interfaces/srv/SetParameters", adapt); err != nil {
		return err
	}
	_, err := call[msgs.TriggerResponse](ctx, d.node, msgs.ShiftService, msgs.TriggerType, &msgs.TriggerRequest{})
	d.tape.split(func(p *phase) { p.shifted = true })
	return err
}

func call[Response, Request any](ctx context.Context, n *ros.Node, name, typeName string, request *Request) (*Response, error) {
	client, err := ros.NewClient[Request, Response](n, name, typeName)
	if err != nil {
		return nil, err
	}
	return client.Call(ctx, request)
}

func (d *director) say(format string, args ...any) { fmt.Fprintf(d.out, format+"\n", args...) }
