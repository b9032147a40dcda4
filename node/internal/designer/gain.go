package designer

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"drinc/control"
	"drinc/design"
	"drinc/msgs"
	"drinc/node/internal/record"
	"drinc/sim"
	"drinc/sim/compare"
)

// listening reports whether another controller has the robot.
func (c *Core) listening() bool {
	return c.config.Listens() && (c.controller == nil || c.controller.Handover != msgs.Engaged)
}

// listenedIn returns those of a part of the record that were heard since drinc last drove the robot.
func (c *Core) listenedIn(part record.Rows) record.Rows {
	listened := c.record.Rows().Last(c.listened)
	if len(listened) == 0 {
		return nil
	}
	type place struct{ run, index uint64 }
	known := make(map[place]bool, len(listened))
	for _, row := range listened {
		known[place{row.Run, row.Index}] = true
	}
	return part.Where(func(row record.Row) bool { return known[place{row.Run, row.Index}] })
}

// addGain says in a response what its design should gain over the controller that was listened to.
func (j *Job) addGain(response *msgs.DesignResponse, problem design.Problem, c *control.Controller) {
	if len(j.listened) == 0 {
		return
	}
	problem.Record = Log(j.listened, hasStates(j.listened))
	present, designed, caveats, err := scoreBoth(problem, c)
	if err != nil {
		caveats = []string{"the design cannot be compared with the present controller: " + err.Error()}
	} else {
		seconds := float64(len(j.listened)) * problem.Plant.Period
		j.gain = describeGain(present, designed, seconds)
	}
	response.Message, response.Warnings = response.Message+j.gain, slices.Concat(response.Warnings, caveats)
}

// scoreBoth scores what the robot did in the problem's record, and the design in the same disturbances.
func scoreBoth(problem design.Problem, c *control.Controller) (present, designed compare.Score, caveats []string, err error) {
	if problem, err = problem.For(c); err != nil {
		return present, designed, nil, err
	}
	motion, caveats, motionErr := compare.RecordedOf(problem)
	runs, _, noiseErr := compare.RunsOf(problem, problem.Record)
	policy, err := sim.Designed(c, problem.Weights)
	if err := cmp.Or(motionErr, noiseErr, err); err != nil {
		return present, designed, nil, err
	}
	if present = motion.Score(problem); !(present.Cost > 0) {
		return present, designed, nil, errors.New("the robot has not moved under that")
	}
	return present, runs.Score(problem, policy), caveats, nil
}

func describeGain(present, designed compare.Score, seconds float64) string {
	verdict := fmt.Sprintf("%.0f%% less", 100*(1-designed.Cost/present.Cost))
	if designed.Cost >= present.Cost {
		verdict = "no gain"
	}
	text := fmt.Sprintf("; over %.0f s the present controller cost %.3g a step, and in the same disturbances the design should cost %.3g, which is %s",
		seconds, present.Cost, designed.Cost, verdict)
	if present.Violations+designed.Violations > 0 {
		text += fmt.Sprintf(", with %.2g broken limits a step against its %.2g", designed.Violations, present.Violations)
	}
	return text
}
