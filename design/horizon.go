package design

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"drinc/design/internal/achievable"
	"drinc/internal/dense"
)

const (
	// A loop has settled when no more than unsettled of an impulse's cost is left.
	unsettled = 0.05
	// A horizon forces the loop if ending the response there costs more than tolerableExcess on white noise.
	tolerableExcess = 0.05
	// Beyond these the paper's form is no longer quick, and a bounded support gains it little.
	longestAutoHorizon, largestAutoFreedom = 40, 300
)

// ShortestHorizon returns the least horizon at which the plant has the paper's design, or says why it
// has none. It needs no record. A plant that has none may still have a design without a horizon.
func (p Problem) ShortestHorizon() (int, error) {
	if err := p.Check(); err != nil {
		return 0, err
	}
	loop, err := p.newLoop(p.guess())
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
		return nil, fmt.Errorf("%w; that rules out a given design.horizon, but auto may work", err)
	case shortest <= horizon:
		return nil, fmt.Errorf("at design.horizon %d the plant is not controllable or observable enough for a precise design: try a longer one", horizon)
	}
	return nil, fmt.Errorf("design.horizon %d is too short: this plant needs at least %d steps to come to rest", horizon, shortest)
}

// shortHorizon returns a horizon at which the paper's design may beat the one without, or 0. Only
// that form can use a bounded support, and it pays only where a short response forces nothing.
func (j *job) shortHorizon() int {
	bounded := j.Support.Matrix != nil
	for c := range j.channels() {
		low, high := channelRange(j.Support, c)
		bounded = bounded || !math.IsInf(low, -1) || !math.IsInf(high, 1)
	}
	if !bounded {
		return 0
	}
	_, m, p := j.Plant.Dims()
	limit := min(longestAutoHorizon, largestAutoFreedom/(m*p))
	// A record of many short runs will not grow a long one.
	if len(j.runs) > 0 {
		limit = min(limit, slices.MaxFunc(j.runs, func(a, b dense.Matrix) int { return a.Rows - b.Rows }).Rows-1)
	}
	loop, err := j.loop()
	if err != nil || limit < 1 {
		return 0
	}
	settling := loop.SettlingTime(unsettled, limit+1)
	for horizon := min(max(2*settling, 2), limit); settling <= limit; horizon = min(horizon+1+horizon/4, limit) {
		if family, err := loop.Family(horizon); err == nil && family.Excess() <= tolerableExcess {
			return horizon
		}
		if horizon == limit {
			break
		}
	}
	return 0
}
