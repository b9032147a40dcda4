package cli

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/floats"

	"drinc/control"
	"drinc/design"
	"drinc/model"
	"drinc/params"
	"drinc/sim"
	"drinc/sim/compare"
	"drinc/sim/figure"
)

type reportOptions struct {
	inputs
	test               []string
	controller, output string
	quiet              bool
}

// A review is all that a report tells of. A part that cannot be had is left out, with the reason.
type review struct {
	*reportOptions
	// given is the user's problem. That of the figures is on the design's plant, and holds the record to score on.
	given design.Problem
	figure.Review
	// identified is nil if the user gave a model.
	identified *model.Estimate

	// design has no controller if there is none, and its message then says why.
	design design.Result
	// noise is the record's, and testNoise that of --test. Without noise, noNoise says why.
	noise, testNoise compare.Runs
	noNoise          error
	// caveats qualify the scores.
	caveats []string
}

func reportCommand() *cobra.Command {
	var o reportOptions
	cmd := &cobra.Command{
		Use:   "report [PARAMS] --samples FILE -o PAGE",
		Short: "Put a record and what a design makes of it on one web page",
		Long: `Write one HTML file that needs no network: how the model fits, the noise's spectra, the robot
before and after the design, its limits, its margin and its certificate.

Without --controller it designs one, as "drinc design" would, and without a model it identifies
one, as "drinc fit" would. If there is no design, the page says why and shows the rest.
The exit code is 0 whenever the page was written.`,
		Example: `  drinc report robot.yaml --samples monday_bag -o report.html
  drinc report robot.yaml --samples monday.csv --test tuesday.csv --controller controller.json -o report.html`,
		RunE: func(cmd *cobra.Command, args []string) error { return o.run(cmd, cmp.Or(args...)) },
	}
	o.addOptionalParams(cmd)
	o.addSamples(cmd)
	cmd.Flags().StringVarP(&o.output, "output", "o", "", "the HTML `FILE` to write")
	cmd.Flags().StringVar(&o.controller, "controller", "", "report on this controller `FILE`, and design none")
	cmd.Flags().StringArrayVar(&o.test, "test", nil, "score on this record in place of the first: a CSV `FILE` or a ROS 2 bag (may be repeated)")
	cmd.Flags().BoolVarP(&o.quiet, "quiet", "q", false, "show no progress")
	require(cmd, "samples", "output")
	return cmd
}

func (o *reportOptions) run(cmd *cobra.Command, file string) error {
	if err := checkOutput(o.output, slices.Concat(o.samples, o.test, []string{file, o.controller})...); err != nil {
		return err
	}
	// Elsewhere -o names a controller, which a slip must not overwrite with a page.
	if extension := strings.ToLower(filepath.Ext(o.output)); extension != ".html" && extension != ".htm" {
		return badInput(fmt.Errorf("--output %s: the report is a web page, so its name must end in .html", o.output))
	}
	page, err := o.compose(cmd, file)
	if err != nil {
		return err
	}
	if err := cmd.Context().Err(); err != nil {
		return err
	}
	if err := writeOutput(cmd, o.output, page.write); err != nil {
		return err
	}
	say(cmd, "Wrote %s. %s", o.output, page.Verdict)
	return nil
}

func (o *reportOptions) compose(cmd *cobra.Command, file string) (page webPage, err error) {
	r := review{reportOptions: o}
	draft, given, err := o.loadDraft(cmd, file)
	if err != nil {
		return page, err
	}
	if r.given = given; !draft.HasModel() {
		if err := r.identify(cmd, draft); err != nil {
			return r.pageWithoutModel(file, err), nil
		}
	}
	scored := r.given
	if o.test != nil {
		if scored.Record, err = o.loadRecord(cmd, o.test); err != nil {
			return page, err
		}
	}
	if err := r.findController(cmd); err != nil {
		return page, err
	}
	if err := r.replay(cmd, scored); err != nil {
		return page, err
	}
	return r.page(cmd.Context(), file), nil
}

// identify goes on with the parameters that drinc fit would write.
func (r *review) identify(cmd *cobra.Command, draft *params.Draft) error {
	estimate, text, err := r.fit(cmd, draft, r.given)
	if err != nil {
		return err
	}
	fitted := r.inputs
	if fitted.config, err = params.Parse(text, r.node); err != nil {
		return err
	}
	problem := fitted.config.Problem
	if problem.Record, err = fitted.loadRecord(cmd, r.samples); err != nil { // the operating point may have moved
		return err
	}
	r.inputs, r.given, r.identified = fitted, problem, &estimate
	return nil
}

func (r *review) findController(cmd *cobra.Command) (err error) {
	if r.controller != "" {
		r.design.Controller, err = r.loadOwnController(r.controller)
		return err
	}
	designer := designOptions{inputs: r.inputs, quiet: r.quiet}
	if r.design, err = designer.solve(cmd, r.given); err != nil {
		r.design.Message = err.Error()
	}
	if r.config.TransferFunction {
		respell(&r.design, r.given)
	}
	r.note(cmd, slices.Concat(r.design.Warnings, unmeasuredLimits(r.design, r.given))...)
	return cmd.Context().Err()
}

// replay finds the noise, and what each loop does in that of the scored problem's record.
func (r *review) replay(cmd *cobra.Command, scored design.Problem) (err error) {
	controller, recorded := r.design.Controller, r.given
	if controller != nil {
		if recorded, err = recorded.For(controller); err == nil {
			scored, err = scored.For(controller)
		}
		if err != nil {
			return badInput(err)
		}
	}
	r.frame(scored)
	if r.noise, r.estimated, r.noNoise = compare.RunsOf(recorded, recorded.Record); r.noNoise != nil {
		return nil //nolint:nilerr // the page says why
	}
	noise := r.noise
	if r.test != nil {
		if noise, r.estimated, err = compare.RunsOf(scored, scored.Record); err != nil {
			return badInput(fmt.Errorf("%s: %w", r.test[0], err))
		}
		r.testNoise = noise
	}

	motion, caveats, err := compare.RecordedOf(scored)
	if r.caveats = caveats; motion != nil {
		r.Loops = append(r.Loops, figure.Loop{Name: compare.Recorded, Motion: motion})
	}
	add := func(name string, policy sim.Policy) {
		loop := figure.Loop{Name: name, Response: compare.Sensitivity(scored, policy)}
		if loop.Response.Margin > 0 {
			loop.Motion = noise.Replay(scored, policy)
		}
		r.Loops = append(r.Loops, loop)
	}
	if lqg, err := sim.StartUp(r.given); err == nil { // the model's section says why there is none
		add(compare.StartUp, lqg)
	}
	if controller != nil && err == nil {
		var policy sim.Policy
		if policy, err = sim.Designed(controller, scored.Weights); err == nil {
			add(compare.DRInC, policy)
		}
	}
	if slices.ContainsFunc(r.Loops, func(l figure.Loop) bool { return !(l.Motion.Score(scored).Cost < math.Inf(1)) }) {
		r.Loops, r.noise, r.noNoise = nil, nil, errTooLarge
	}
	return badInput(err)
}

// frame readies the figures for a problem.
func (r *review) frame(p design.Problem) {
	n, _, _ := p.Plant.Dims()
	r.Review = figure.Review{Problem: p, Signals: signalNames(r.config, n), Outputs: namesOf(r.config.Measurements)}
}

// excess returns the share of a motion's steps that break any of some limits, and the least room that is left to one.
func excess(motion compare.Motion, limits control.Limits, rows ...int) (share, room float64) {
	room = math.Inf(1)
	steps := 0
	for _, run := range motion {
		for t := range run.RawMatrix().Rows {
			least := math.Inf(1)
			for _, row := range rows {
				least = min(least, limits.Bound[row]-floats.Dot(limits.Matrix.RawRowView(row), run.RawRowView(t)))
			}
			if steps, room = steps+1, min(room, least); least < 0 {
				share++
			}
		}
	}
	return share / float64(steps), room
}
