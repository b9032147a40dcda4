package cli

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/spf13/cobra"

	"drinc/control"
	"drinc/internal/atomicfile"
	"drinc/record"
	"drinc/sim"
)

type simulateOptions struct {
	inputs
	controller, output string
	replay             []string
	steps              int
	noStates, json     bool
	probe              bool
	references         []string
	trajectory         string
}

// simulation is what simulate prints.
type simulation struct {
	Controller string  `json:"controller"`
	Steps      int     `json:"steps"`
	Cost       float64 `json:"cost"`
	Violations float64 `json:"violations"`
	// Clamped is the share of steps at which a command was cut back.
	Clamped float64  `json:"clamped"`
	Probe   *probing `json:"probe,omitempty"`
	// Tracking is there with references. Cost is then that about the governor's trajectory.
	Tracking *tracked `json:"tracking,omitempty"`
}

func simulateCommand() *cobra.Command {
	var o simulateOptions
	cmd := &cobra.Command{
		Use:   "simulate PARAMS [--controller CONTROLLER] [--probe] [-o LOG]",
		Short: "Run one controller in a simulated loop, and write its log",
		Long: `Run one controller on the plant of the parameter file's simulator section, from rest.

The controller is --controller, else controller.file, else the start-up LQG. Its
commands keep to their min, max and max_rate. The log is a record that "drinc design" reads.

References are in published units, and measurements without one are left free. A trajectory
is a CSV file with a column "time", in seconds, and one for each measurement that follows it.`,
		Example: `  drinc simulate robot.yaml -o log.csv
  drinc simulate robot.yaml --probe --set simulator.motor_gain=0.8 --set simulator.lag=0.02 -o log.csv
  drinc simulate robot.yaml --controller controller.json --set simulator.seed=2
  drinc simulate robot.yaml --reference position=1.5
  drinc simulate robot.yaml --controller controller.json --replay tuesday.csv`,
		RunE: func(cmd *cobra.Command, args []string) error { return o.run(cmd, args[0]) },
	}
	o.addParams(cmd)
	addJSON(cmd, &o.json)
	cmd.Flags().StringVar(&o.controller, "controller", "", "the controller `FILE` to run")
	cmd.Flags().StringVarP(&o.output, "output", "o", "", "write the log to this CSV `FILE`")
	cmd.Flags().IntVar(&o.steps, "steps", 0, "the `NUMBER` of steps (default 2400, and above 50 Hz as many as last 48 s; with --probe 2.5 times that)")
	cmd.Flags().BoolVar(&o.probe, "probe", false, "add the test signal of controller/probe, so that the log shows how the commands act")
	cmd.Flags().StringArrayVar(&o.replay, "replay", nil, "drive the linear model with the noise of this record `FILE` (may be repeated)")
	cmd.Flags().BoolVar(&o.noStates, "no-states", false, "leave the true state out of the log, as a robot must")
	cmd.Flags().StringArrayVar(&o.references, "reference", nil, "send a measurement to a value: `NAME=VALUE` (may be repeated)")
	cmd.Flags().StringVar(&o.trajectory, "trajectory", "", "follow the references in this CSV `FILE`, whose future is known")
	cmd.MarkFlagsMutuallyExclusive("steps", "replay")
	cmd.MarkFlagsMutuallyExclusive("probe", "reference")
	cmd.MarkFlagsMutuallyExclusive("probe", "trajectory")
	return cmd
}

func (o *simulateOptions) run(cmd *cobra.Command, file string) error {
	if err := o.loadParams(file); err != nil {
		return err
	}
	o.controller = cmp.Or(o.controller, o.config.Controller.File)
	if o.output != "" {
		if err := checkOutput(o.output, append(slices.Clone(o.replay), file, o.controller, o.trajectory)...); err != nil {
			return err
		}
	}
	policy, controller, err := o.policy()
	if err != nil {
		return badInput(err)
	}
	var governed *governedPolicy
	if o.references != nil || o.trajectory != "" {
		if governed, err = o.govern(policy, controller); err != nil {
			return badInput(err)
		}
		policy = governed
	}
	var probed *probedPolicy
	if o.probe {
		if probed, err = newProbedPolicy(o.config, policy); err != nil {
			return badInput(err)
		}
		policy = probed
	}
	loop := newLoggedLoop(o.config, policy, !o.noStates && !o.config.TransferFunction)
	loop.governed = governed
	if err := o.drive(cmd, loop); err != nil {
		return err
	}
	if o.output != "" {
		if err := atomicfile.Write(o.output, func(w io.Writer) error { return record.Write(w, loop.log, o.config) }); err != nil {
			return err
		}
	}
	if 2*loop.clamped > loop.steps {
		warn(cmd, "most commands were clamped, so the loop was hardly under control: the noise may be too large for the commands' range")
	}
	result := simulation{
		Controller: cmp.Or(o.controller, "the start-up LQG"), Steps: loop.steps,
		Cost: loop.scorer.Cost(), Violations: loop.scorer.Violations(), Clamped: float64(loop.clamped) / float64(loop.steps),
	}
	if probed != nil {
		var warnings []string
		result.Probe, warnings = probed.report()
		warn(cmd, warnings...)
	}
	if governed != nil {
		result.Cost, result.Tracking = governed.scorer.Cost(), governed.report()
		if warning := cmp.Or(result.Tracking.Short, o.config.FallsBehind(governed.lagging, governed.steps)); warning != "" {
			warn(cmd, warning)
		}
	}
	return o.print(cmd, result)
}

// policy returns no controller for the start-up LQG.
func (o *simulateOptions) policy() (policy sim.Policy, controller *control.Controller, err error) {
	if o.controller == "" {
		policy, err = sim.StartUp(o.config.Problem)
	} else if controller, err = o.loadOwnController(o.controller); err == nil {
		if err := o.config.Problem.CheckIntegrates(controller); err != nil {
			return nil, nil, fmt.Errorf("%s: %w", o.controller, err)
		}
		policy, err = sim.Designed(controller, o.config.Problem.Weights)
	}
	return policy, controller, err
}

func (o *simulateOptions) drive(cmd *cobra.Command, loop *loggedLoop) error {
	model := o.config.Problem.Plant
	if o.replay == nil {
		n, m, p := model.Dims()
		most := record.MaxValues / (n + m + p + 1)
		if !cmd.Flags().Changed("steps") {
			if o.steps = max(2400, int(math.Round(48/model.Period))); o.probe {
				o.steps = o.steps * 5 / 2
			}
			o.steps = min(o.steps, most)
		}
		if o.steps < 1 || o.steps > most {
			return badInput(fmt.Errorf("--steps must be from 1 to %d for this plant, got %d", most, o.steps))
		}
		return loop.run(cmd.Context(), sim.New(o.config), o.steps)
	}
	runs, err := o.loadNoise(cmd, o.replay)
	if err != nil {
		return err
	}
	for _, rows := range runs {
		if err := loop.run(cmd.Context(), sim.Replay(model, rows), rows.RawMatrix().Rows); err != nil {
			return err
		}
	}
	return nil
}

func (o *simulateOptions) print(cmd *cobra.Command, s simulation) error {
	if o.json {
		return printJSON(cmd, s)
	}
	plant := "the nonlinear " + o.config.Simulator.Model
	if o.replay != nil {
		plant = "the linear model with recorded noise"
	} else if o.config.Simulator.Model == "linear" {
		plant = "the linear model with simulator.noise.kind " + o.config.Simulator.Noise
	}
	say(cmd, "Ran %s for %s on %s.", s.Controller, plural(s.Steps, "step"), plant)
	item(cmd, "cost", "%.4g per step", s.Cost)
	item(cmd, "violations", "%.4g per step", s.Violations)
	item(cmd, "clamped", "%.3g%% of steps", 100*s.Clamped)
	if t := s.Tracking; t != nil {
		for i, name := range t.Names {
			item(cmd, name, "%.4g rms from its reference, and %.4g in the last tenth of the run", t.Errors[i], t.FinalErrors[i])
		}
	}
	if s.Probe != nil {
		item(cmd, "probe", "±%.3g, %s", s.Probe.Sizes, s.Probe.Note)
	}
	if o.output != "" {
		item(cmd, "log", "%s", o.output)
	}
	return nil
}
