package design_test

import (
	"context"
	"math"
	"testing"

	"drinc/control"
	"drinc/design"
)

// An endless is a random problem without a horizon, with the size of its basis.
type endless struct {
	design.Problem
	functions int
}

// settle is tally.settle at the problem's size of basis.
func (e endless) settle(t *testing.T, y *tally, p design.Problem) design.Result {
	t.Helper()
	result, err := design.SolveWith(context.Background(), p, e.functions)
	if err != nil {
		t.Fatal(err)
	}
	y.statuses[result.Status]++
	y.iterations = append(y.iterations, result.Iterations)
	if result.Status != design.Optimal && result.Status != design.Infeasible {
		t.Fatalf("%s after %d iterations: %s", result.Status, result.Iterations, result.Message)
	}
	return result
}

// endless draws limits, and sometimes a margin, between slack and out of reach.
func (y *tally) endless(t *testing.T, g generator) endless {
	t.Helper()
	e := endless{g.problem(), 1 << g.IntN(4)}
	e.Horizon = 100 // for a longer record
	g.addNoise(&e.Problem)
	e.Horizon, e.Stride, e.Support = 0, 0, control.Support{}
	free := e.settle(t, y, e.Problem).Controller
	e.Limits = g.limitRows(e.Plant)
	reach := *verify(t, e.Problem, free).Certificate.CVaRBound
	if g.chance(0.25) {
		wanted := min(float64(free.Certificate.DiskMargin)*(0.9+math.Pow(g.Float64(), 2)), 1.9)
		e.DiskMargin = &wanted
	}
	e.Problem = grown(e.Problem, reach*(1.05-0.5*math.Pow(g.Float64(), 2)))
	return e
}

// precision is that of a result without a horizon: a margin is held to 0.1%, which may be worth
// ten times as much in cost, and a shortfall is sought to 0.2%.
func (e endless) precision(what string, value float64) float64 {
	share := 1e-5
	if *e.DiskMargin > 0 {
		share = 1e-2
	}
	if what == "shortfall" {
		return max(share, 4e-3) * (value + math.Abs(e.Limits.Bound[0]))
	}
	return share * (value + 1e-6)
}

func TestRandomProblemsWithoutAHorizonEndTheSameInAnyUnits(t *testing.T) {
	// 2043 has only sensor noise on a stable plant, so its least cost is 0.
	forRandomProblemsAnd(t, []int{2043}, func(t *testing.T, y *tally, g generator) {
		e := y.endless(t, g)
		what, want := measure(e.settle(t, y, e.Problem))
		if converted, got := measure(e.settle(t, y, g.converted(e.Problem))); converted != what || !(math.Abs(got-want) <= e.precision(what, want)) {
			t.Errorf("%s is %.9g, but in other units %s is %.9g", what, want, converted, got)
		}
	})
}

func TestRandomProblemsWithoutAHorizonNeverGainFromALargerRadius(t *testing.T) {
	forRandomProblems(t, func(t *testing.T, y *tally, g generator) {
		e := y.endless(t, g)
		what, small := measure(e.settle(t, y, e.Problem))
		then, large := measure(e.settle(t, y, withRadius(e.Problem, (*e.Radius+1e-9)*g.logUniform(1.01, 100))))
		if what == then && what != "best margin" && large < small-e.precision(what, small) || what != then && what != "objective" {
			t.Errorf("%s is %.9g, but at a larger radius %s is %.9g", what, small, then, large)
		}
	})
}

func TestRandomProblemsWithoutAHorizonYieldAsTheirAnswerSays(t *testing.T) {
	forRandomProblemsAnd(t, []int{343}, func(t *testing.T, y *tally, g generator) {
		e := y.endless(t, g)
		p := e.Problem
		found := e.settle(t, y, p).Infeasibility
		expect := func(status design.Status, change string, p design.Problem) {
			if result := e.settle(t, y, p); result.Status != status {
				t.Errorf("with %s the status is %s: %s", change, result.Status, result.Message)
			}
		}
		switch {
		case found == nil:
		case found.BestMargin != nil:
			less, more := *found.BestMargin*0.998, *found.BestMargin*1.003
			p.Limits, p.DiskMargin = control.Limits{}, &less
			expect(design.Optimal, "a little less than the best margin", p)
			p.DiskMargin = &more
			expect(design.Infeasible, "a little more than the best margin", p)
		default:
			little := e.precision("shortfall", found.Shortfall)
			expect(design.Optimal, "the limits grown by a little more than the shortfall", grown(p, found.Shortfall+little))
			expect(design.Infeasible, "the limits grown by a little less", grown(p, found.Shortfall-little))
			if found.LargestRadius != nil {
				expect(design.Optimal, "the largest radius", withRadius(grown(p, little), *found.LargestRadius))
			}
		}
	})
}

func TestRandomFiltersWithoutAHorizonCostWhatTheirCertificateSays(t *testing.T) {
	forRandomProblems(t, func(t *testing.T, y *tally, g generator) {
		e := y.endless(t, g)
		e.Limits, e.DiskMargin = control.Limits{}, nil
		p := g.converted(e.Problem)
		c := e.settle(t, y, p).Controller
		if c == nil {
			t.Fatal("the automatic margin is out of reach")
		}
		// The cost of one more round of the record is that of the settled loop.
		once := p.Record.Runs[0]
		twice := ring(once, once.Len())
		longer := 3*run(p, ring(twice, once.Len()), filterLaw(t, c)).cost - 2*run(p, twice, filterLaw(t, c)).cost
		near(t, "cost on the record", longer, c.Certificate.RecordedCost, 0.02)
	})
}
