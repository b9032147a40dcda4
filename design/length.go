package design

import (
	"fmt"
	"math"
)

const (
	// Each quarter of the record must be this many horizons long, and have this many windows, of which leastTail in the CVaR's tail.
	leastHorizons, leastWindows, leastTail = 6, 20, 2
	// Without a horizon the record must be leastSettlings settling times long, and leastSteps.
	leastSettlings, leastSteps = 12, 200
)

// windowsPerPart returns the fewest that each quarter of the record must have.
func (s *samples) windowsPerPart() int {
	if len(s.Limits.Bound) == 0 {
		return leastWindows
	}
	return max(leastWindows, int(min(math.Ceil(leastTail/s.Limits.Risk), 1e8)))
}

// leastLength returns the steps from which a design without a horizon can choose its radius.
func (s *samples) leastLength() int {
	return max(leastSteps, leastSettlings*s.settling, parts*s.windowsPerPart())
}

// checkLength asks for more data if the record is too short for a design without a horizon.
func (s *samples) checkLength(toChooseRadius bool) error {
	usable := s.steps
	if usable < s.settling { // beside a longer run, this one will be left out
		usable = 0
	}
	if least := s.leastLength(); toChooseRadius && s.steps < least {
		return s.tooShort(max(least-usable, s.settling), fmt.Sprintf("the record's %d usable steps are too few to choose a radius, unless design.radius is given", s.steps))
	}
	if least := 2 * blocks; s.steps < least {
		return s.tooShort(least-s.steps, fmt.Sprintf("the record's %d usable steps are too few for a design", s.steps))
	}
	return nil
}

// checkValidation asks for more data if the record is too short to choose a radius from, at a horizon.
func (s *samples) checkValidation(horizon int) error {
	steps := 0
	for _, run := range s.runs {
		if run.Rows > horizon {
			steps += run.Rows
		}
	}
	lackingSteps, lackingWindows := parts*leastHorizons*(horizon+1)-steps, parts*(s.windowsPerPart()+horizon/2)-s.countWindows(horizon, 1)
	if lackingSteps <= 0 && lackingWindows <= 0 {
		return nil
	}
	return s.tooShort(max(lackingSteps, lackingWindows+horizon, horizon+1), fmt.Sprintf(
		"the record's %d usable steps are too few to choose a radius at a horizon of %d, unless design.radius is given", steps, horizon))
}
