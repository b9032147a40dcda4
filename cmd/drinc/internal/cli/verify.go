package cli

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"drinc/control"
	"drinc/design"
)

type verifyOptions struct {
	inputs
	controller, worstCase string
	json                  bool
}

type verifyReport struct {
	// Status is verified or violated.
	Status      string `json:"status"`
	LimitsHold  bool   `json:"limits_hold"`
	MarginHolds bool   `json:"margin_holds"`
	boundsReport
	Windows  int      `json:"windows"`
	Warnings []string `json:"warnings"`
}

func verifyCommand() *cobra.Command {
	var o verifyOptions
	cmd := &cobra.Command{
		Use:   "verify PARAMS --samples FILE --controller CONTROLLER",
		Short: "Compute a controller's bounds on any record, without the optimiser",
		Long: `Compute a controller's cost bound, CVaR bound and margin anew, trusting nothing of its certificate.

Weights, limits and support are those of PARAMS. So are radius, scale, stride and margin,
unless they are auto there: then they are the ones that the controller was designed with.`,
		Example: `  drinc verify robot.yaml --samples today.csv --controller controller.json
  drinc verify robot.yaml --samples today.csv --controller controller.json --set design.radius=0`,
		RunE: func(cmd *cobra.Command, args []string) error { return o.run(cmd, args[0]) },
	}
	o.addParams(cmd)
	o.addSamples(cmd)
	addJSON(cmd, &o.json)
	cmd.Flags().StringVar(&o.controller, "controller", "", "the controller `FILE` to verify")
	cmd.Flags().StringVar(&o.worstCase, "worst-case", "", "write the worst-case distribution to this CSV `FILE`, one run per window")
	require(cmd, "samples", "controller")
	return cmd
}

func (o *verifyOptions) run(cmd *cobra.Command, file string) error {
	if o.worstCase != "" {
		if err := checkOutput(o.worstCase, slices.Concat(o.samples, []string{file, o.controller})...); err != nil {
			return err
		}
	}
	problem, err := o.loadProblem(cmd, file)
	if err != nil {
		return err
	}
	controller, err := o.loadOwnController(o.controller)
	if err != nil {
		return err
	}
	verdict, err := design.Verify(cmd.Context(), problem, controller)
	if err != nil {
		return badInput(err)
	}
	warn(cmd, verdict.Certificate.Warnings...)
	if o.worstCase != "" {
		if err := o.saveWorstCase(cmd, o.worstCase, problem, controller); err != nil {
			return err
		}
	}
	return o.report(cmd, controller, verdict)
}

func (o *verifyOptions) report(cmd *cobra.Command, controller *control.Controller, verdict design.Verdict) error {
	c := verdict.Certificate
	status, broken := "violated", error(nil)
	switch {
	case !verdict.LimitsHold:
		broken = exitError{errors.New("the controller does not keep the limits on this record at this radius"), exitLimits}
	case !verdict.MarginHolds:
		broken = exitError{fmt.Errorf("the controller's disk margin is %.4g, but %.4g is asked for", float64(c.DiskMargin), float64(c.RequiredMargin)), exitLimits}
	default:
		status = "verified"
	}
	if o.json {
		warnings := orEmpty(slices.Concat(o.notes, c.Warnings))
		return errors.Join(broken, printJSON(cmd, verifyReport{status, verdict.LimitsHold, verdict.MarginHolds, newBoundsReport(c), c.Windows, warnings}))
	}
	say(cmd, "%s: %s.", o.controller, status)
	describeBounds(cmd, c, o.config.Problem.Limits)
	describeSettings(cmd, settingsOf(controller, c))
	return broken
}
