package design

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"drinc/control"
	"drinc/design/internal/bound"
	"drinc/internal/margin"
)

// certify computes a closed loop's certificate from Φ and c alone.
func (f *frame) certify(ctx context.Context, loop closedLoop, radius float64, required control.Margin) (Verdict, error) {
	ball := f.ball(f.scaled, radius)
	cost := f.cost(loop, ball)
	worst, err := cost.Worst(ctx)
	if err != nil {
		return Verdict{}, err
	}
	c := control.Certificate{
		Objective: worst.Value + f.Regularization*floats.Dot(cost.Columns.Data, cost.Columns.Data),
		CostBound: worst.Value, Tight: worst.Tight, Radius: radius,
		DiskMargin: control.Margin(margin.OfMap(f.system, loop.phi)), RequiredMargin: required,
		Horizon: f.horizon, Stride: f.stride, Windows: len(f.starts), Regularization: f.Regularization,
		Scale: f.scale, Support: f.Support, Auto: []string{}, Observer: f.observer,
		Steps: f.steps, NoiseMean: f.mean, NoiseRMS: f.rms,
	}
	c.RecordedCost, c.RecordedCostDeviation = stat.PopMeanStdDev(cost.Recorded(), nil)
	if len(f.starts) == 1 {
		c.RecordedCostDeviation = 0
	}
	if f.observer {
		c.Warnings = append(c.Warnings, "the record has no states, so the bounds speak of an observer's estimate of x, "+
			"and the noise is taken to be unbounded")
	}
	if !c.Tight {
		c.Warnings = append(c.Warnings, f.whyNotTight(radius))
	}
	verdict := Verdict{LimitsHold: true, MarginHolds: c.DiskMargin.Meets(required)}
	if f.limitRows != nil {
		risk := f.risk(loop, ball)
		worst, err := risk.Worst(ctx)
		if err != nil {
			return Verdict{}, err
		}
		c.CVaRBound, c.Tails = &worst.Value, tails(risk, worst.Price)
		verdict.LimitsHold = worst.Value <= f.Limits.Tolerance()
	}
	verdict.Certificate = c
	return verdict, nil
}

func (f *frame) whyNotTight(radius float64) string {
	cause := fmt.Sprintf("the radius %g is large for the noise's support; a smaller design.radius or a noise.scale nearer the noise's size may help", radius)
	if f.support.Unbounded() {
		cause = "the record has no noise in the direction that costs most; a longer record or a noise.scale nearer the noise's size may help"
	}
	return "the cost bound is safe but not tight, as λ is on its boundary: most likely " + cause
}

// tails keeps what is needed to bound the CVaR once a setpoint has moved the
// limits: each limit's worst excesses, at the best price and at those that suit the single limits.
func tails(risk *bound.Risk, best float64) []control.Tail {
	const mostPrices, mostSlices = 5, 32
	prices := []float64{best}
	for j := 0; j < risk.Slopes.Rows && risk.Radius > 0 && len(prices) < mostPrices; j++ {
		price := risk.OpenPrice(j)
		if price > 0 && !slices.ContainsFunc(prices, func(known float64) bool { return price < 1.5*known && known < 1.5*price }) {
			prices = append(prices, price)
		}
	}
	mass := risk.Level * float64(risk.Nominal.Rows)
	count := min(mostSlices, int(math.Ceil(mass)))
	var result []control.Tail
	for _, price := range prices {
		excess, _ := risk.Excess(price)
		if floats.HasNaN(excess.Data) {
			continue
		}
		tail := control.Tail{Base: price * risk.Radius / risk.Level}
		for j := range excess.Cols {
			sorted, row := mat.Col(nil, j, excess.Gonum()), make([]float64, count)
			slices.Sort(sorted)
			for s := range row {
				row[s] = sorted[len(sorted)-1-int(float64(s)*mass/float64(count))]
			}
			tail.Excess = append(tail.Excess, row)
		}
		result = append(result, tail)
	}
	return result
}
