package design

import (
	"errors"
	"fmt"
	"slices"

	"drinc/design/internal/achievable"
)

const (
	// An automatic horizon is twice the time after which unsettled of the LQG loop's impulse cost is left.
	unsettled = 0.05
	// It grows while ending the response there costs more than tolerableExcess on white noise.
	tolerableExcess = 0.05
	// It stops where a design would no longer be quick.
	longestAutoHorizon = 200
	largestAutoFreedom = 1500
)

// ShortestHorizon returns the least horizon at which the plant has a design, or
// says why it has none. It needs no record.
func (p Problem) ShortestHorizon() (int, error) {
	if err := p.Check(); err != nil {
		return 0, err
	}
	loop, err := achievable.NewLoop(p.system(), p.guess())
	if err != nil {
		return 0, err
	}
	return loop.Shortest(p.longestHorizon())
}

// family returns the achievable maps of a horizon, or says what is wrong with the plant or the horizon.
func (p Problem) family(loop *achievable.Loop, horizon int) (*achievable.Family, error) {
	family, err := loop.Family(horizon)
	if !errors.Is(err, achievable.ErrTooShort) {
		return family, err
	}
	shortest, err := loop.Shortest(p.longestHorizon())
	switch {
	case err != nil:
		return nil, err
	case shortest <= horizon:
		return nil, fmt.Errorf("at design.horizon %d the plant is not controllable or observable enough for a precise design: try a longer one", horizon)
	}
	return nil, fmt.Errorf("design.horizon %d is too short: this plant needs at least %d steps to come to rest", horizon, shortest)
}

// autoLimit returns the longest horizon that is chosen without being asked for.
func (s *samples) autoLimit() int {
	_, m, p := s.Plant.Dims()
	limit := min(longestAutoHorizon, largestAutoFreedom/(m*p), s.longestHorizon())
	// A record of many short runs will not grow a long one.
	const many = 10
	if len(s.runs) >= many {
		lengths := make([]int, len(s.runs))
		for i, run := range s.runs {
			lengths[i] = run.Rows
		}
		if slices.Sort(lengths); lengths[len(lengths)-1] <= limit {
			limit = lengths[len(lengths)/2] - 1
		}
	}
	return limit
}

// autoHorizon takes the horizon from the settling time of the LQG loop.
func (s *samples) autoHorizon(loop *achievable.Loop) (int, error) {
	shortest, err := loop.Shortest(s.longestHorizon())
	if err != nil {
		return 0, err
	}
	limit := max(s.autoLimit(), shortest)
	horizon := min(max(2*loop.SettlingTime(unsettled, limit/2+1), 2*shortest), limit)
	for ; horizon < limit; horizon = longer(horizon, limit) {
		if family, err := loop.Family(horizon); err == nil && family.Excess() <= tolerableExcess {
			break
		}
	}
	// A somewhat shorter horizon is better than no design. It also makes the amount that a
	// refusal asks for enough, although more data moves the horizon a little.
	for fitting := horizon; s.Radius == nil && fitting >= max(shortest, 2*horizon/3); fitting-- {
		if s.checkValidation(fitting) == nil {
			return fitting, nil
		}
	}
	return horizon, nil
}

func longer(horizon, limit int) int { return min(horizon+1+horizon/4, limit) }
