package greybox

import (
	"context"
	"maps"
	"math"
	"slices"

	"drinc/model/internal/pem"
)

// search lowers the likelihood's cost. The cost has a local minimum near each whole delay, so steps of
// a local search alternate with scans over the delays.
func (s *structure) search(ctx context.Context, data *pem.Data, family pem.Structure) []float64 {
	theta := make([]float64, s.size())
	for round := range 4 {
		scanned := s.scan(ctx, data, family, theta, s.inputs(), round == 0)
		for j := 0; j < s.m && s.m > 1; j++ {
			scanned = s.scan(ctx, data, family, scanned, []int{j}, round == 0)
		}
		if round > 0 && slices.Equal(scanned, theta) {
			break
		}
		theta, _ = data.Minimise(ctx, family, scanned, mostSteps/2)
	}
	return theta
}

// scan tries other whole delays on some inputs together, far from the present ones or else near them.
// Near them, the lags make up the difference where they can.
func (s *structure) scan(ctx context.Context, data *pem.Data, family pem.Structure, theta []float64, inputs []int, far bool) []float64 {
	cost := func(theta []float64) float64 { return data.Cost(s.predictor(theta)) + family.Penalty(theta) }
	best, least := theta, cost(theta)-pem.Chance(1)
	for _, sign := range []float64{1, -1} {
		last := theta
		for periods := 1.0; ctx.Err() == nil && (periods <= 4 || far && periods <= s.longestDelay()); periods = math.Ceil(1.3 * periods) {
			trial := slices.Clone(theta)
			for _, j := range inputs {
				k := s.delay(j)
				trial[k] = min(max((math.Round(theta[k]*s.late)+sign*periods)/s.late, family.Lower[k]), family.Upper[k])
				if !far {
					trial[s.lag(j)] = max(0, theta[s.lag(j)]+theta[k]-trial[k])
				}
			}
			if slices.Equal(trial, last) {
				break
			}
			if last = trial; cost(trial) < least {
				best, least = trial, cost(trial)
			}
		}
	}
	return best
}

// simplify rounds the delays to whole periods, and then drops the lags and the added
// dampings that the record does not ask for. Each lag would be a state of the controller.
func (s *structure) simplify(ctx context.Context, data *pem.Data, free []float64, freeCost float64) (theta []float64, cost float64) {
	const worthAState = 4 // in log-likelihood
	var family pem.Structure
	pinned := func(from []float64, base pem.Structure, values map[int]float64) ([]float64, float64, pem.Structure) {
		from, base.Lower, base.Upper = slices.Clone(from), slices.Clone(base.Lower), slices.Clone(base.Upper)
		for k, value := range values {
			from[k], base.Lower[k], base.Upper[k] = value, value, value
		}
		to, cost := data.Minimise(ctx, base, from, mostSteps/2)
		return to, cost, base
	}
	// The model's own delays stay if a lag explains about as much. Otherwise they are rounded, down or else up.
	var tried []map[int]float64
	for _, bias := range []float64{math.NaN(), 0.2, 0.7} {
		start, whole := slices.Clone(free), map[int]float64{}
		for j := range s.m {
			k := s.delay(j)
			if whole[k] = 0; !math.IsNaN(bias) {
				whole[k] = math.Floor(free[k]*s.late+bias) / s.late
			}
			start[s.lag(j)] = max(0, free[s.lag(j)]+free[k]-whole[k])
		}
		if slices.ContainsFunc(tried, func(other map[int]float64) bool { return maps.Equal(other, whole) }) {
			continue
		}
		tried = append(tried, whole)
		if trial, lower, held := pinned(start, s.family(), whole); theta == nil || lower < cost-worthAState {
			theta, cost, family = trial, lower, held
		}
		if cost < freeCost+worthAState {
			break
		}
	}
	covariance := data.Covariance(family, theta)
	if covariance == nil {
		return theta, cost
	}
	covariance = s.givenDelays(covariance)
	idle := map[int]float64{}
	for k := range s.delay(0) {
		if (k >= s.lag(0) || s.entries[k].added) && theta[k] != 0 && math.Abs(theta[k]) < significant*math.Sqrt(covariance.At(k, k)) {
			idle[k] = 0
		}
	}
	if len(idle) == 0 {
		return theta, cost
	}
	for _, j := range s.inputs() {
		if theta[s.lag(j)] == 0 {
			idle[s.lag(j)] = 0
		}
	}
	if trial, higher, _ := pinned(theta, family, idle); higher < cost+pem.Chance(len(idle))/2 {
		return trial, higher
	}
	return theta, cost
}
