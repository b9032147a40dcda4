package design_test

import (
	"context"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"drinc/control"
	"drinc/design"
)

func verify(t *testing.T, p design.Problem, c *control.Controller) design.Verdict {
	t.Helper()
	verdict, err := design.Verify(context.Background(), p, c)
	if err != nil {
		t.Fatal(err)
	}
	return verdict
}

func TestInfeasibleAnswerNamesTheLimitsAndTheLargestRadius(t *testing.T) {
	p := loadCase(t, "infeasible")
	result := solve(t, p, design.Infeasible)
	found := result.Infeasibility
	if result.Controller != nil || found.Binding[0].Limit != "x1 ≤ 5" || found.LargestRadius == nil {
		t.Fatalf("got %+v", found)
	}
	for _, binding := range found.Binding {
		if !strings.HasPrefix(binding.Limit, "x1") {
			t.Errorf("%s is far from binding", binding.Limit)
		}
	}
	solve(t, withRadius(p, *found.LargestRadius), design.Optimal)
	solve(t, withRadius(p, *found.LargestRadius*1.002), design.Infeasible)
	solve(t, grown(p, found.Shortfall), design.Optimal)
	if hopeless := solve(t, grown(p, -4), design.Infeasible); hopeless.Infeasibility.LargestRadius != nil {
		t.Errorf("a radius is offered for limits that the record itself breaks: %s", hopeless.Message)
	}
}

func TestMarginOutOfReachReportsTheBest(t *testing.T) {
	p := grown(loadCase(t, "paper-bimodal"), 20)
	*p.DiskMargin = 1.5
	best := *solve(t, p, design.Infeasible).Infeasibility.BestMargin
	*p.DiskMargin = 0.998 * best
	near(t, "margin", float64(solve(t, p, design.Optimal).Controller.Certificate.DiskMargin), best, 3e-3)
}

func TestVerifyRepeatsTheCertificateAndFindsLimitsBrokenOnWorseNoise(t *testing.T) {
	p := loadCase(t, "paper-beta")
	c := solve(t, p, design.Optimal).Controller
	open := p
	open.Radius, open.Scale = nil, nil
	same := verify(t, open, c)
	if !same.LimitsHold || same.Certificate.Objective != c.Certificate.Objective || *same.Certificate.CVaRBound != *c.Certificate.CVaRBound {
		t.Errorf("got %+v, want %+v", same, c.Certificate)
	}
	if worse := verify(t, loadCase(t, "paper-bimodal"), c); worse.LimitsHold {
		t.Errorf("the limits hold on other noise, with a bound of %g", *worse.Certificate.CVaRBound)
	}
	if _, err := design.Verify(context.Background(), loadCase(t, "cartpole"), c); err == nil || !strings.Contains(err.Error(), "another plant") {
		t.Errorf("another plant gave %v", err)
	}
}

func TestBoundAtASetpointIsSafeAndNearTheExactOne(t *testing.T) {
	p := grown(loadCase(t, "paper-bimodal"), 3)
	c := solve(t, p, design.Optimal).Controller
	for _, y := range []float64{0, -4, -1, 0.5, 4} {
		equilibrium, err := control.Equilibrium(p.Plant, p.Weights, []float64{y})
		if err != nil {
			t.Fatal(err)
		}
		moved := *c
		moved.Offset = equilibrium
		exact := *verify(t, p, &moved).Certificate.CVaRBound
		if got, holds := c.CVaRBoundAt(equilibrium); got < exact-1e-9 || got > exact+0.3 || holds != (got <= 1e-6) {
			t.Errorf("at y = %g the bound is %g and holds is %v; the exact bound is %g", y, got, holds, exact)
		}
	}
}

// window returns a run as ξ.
func window(run design.Run) *mat.VecDense {
	xi := append(mat.DenseCopyOf(run.W).RawMatrix().Data, mat.DenseCopyOf(run.V).RawMatrix().Data...)
	return mat.NewVecDense(len(xi), xi)
}

func TestWorstCaseLiesInTheBallAndReachesATightBound(t *testing.T) {
	for _, name := range []string{"offset", "no-limits", "polytope-noise", "unbounded-noise", "wide-radius", "empirical"} {
		t.Run(name, func(t *testing.T) {
			p := loadCase(t, name)
			c := solve(t, p, design.Optimal).Controller
			worst, err := design.WorstCase(context.Background(), p, c)
			if err != nil {
				t.Fatal(err)
			}
			cost, distance, count := 0.0, 0.0, float64(len(worst.Runs))
			for i, run := range worst.Runs {
				var signals mat.VecDense
				signals.MulVec(c.Phi, window(run))
				floats.Add(signals.RawVector().Data, c.Offset)
				cost += mat.Inner(&signals, p.Weights, &signals) / count
				distance += math.Pow(floats.Distance(window(run).RawVector().Data, window(p.Record.Runs[i]).RawVector().Data, 2), 2) / count
			}
			if distance > *p.Radius*(1+1e-12) || cost > c.Certificate.CostBound*(1+1e-12) {
				t.Errorf("distance %g and cost %g exceed %g or %g", distance, cost, *p.Radius, c.Certificate.CostBound)
			}
			if c.Certificate.Tight {
				near(t, "worst cost", cost, c.Certificate.CostBound, 1e-5)
			} else if !strings.Contains(strings.Join(c.Certificate.Warnings, ""), "large for the noise's support") {
				t.Errorf("warnings are %q", c.Certificate.Warnings)
			}
			p.Record = worst
			verify(t, p, c) // it refuses samples outside the support
		})
	}
}

func TestRandomDesignsBecomeEmpiricalAsTheRadiusVanishes(t *testing.T) {
	forRandomProblems(t, func(t *testing.T, y *tally, g generator) {
		p := y.constrained(t, g)
		p.Regularization = 0.01 // so that there is only one empirical design
		empirical := y.settle(t, withRadius(g.converted(p), 0))
		if empirical.Status != design.Optimal || y.settle(t, withRadius(grown(p, -1e-3), 0)).Status != design.Optimal {
			return
		}
		tiny := y.settle(t, withRadius(p, 1e-18))
		if what, got := measure(tiny); what != "objective" || math.Abs(got/empirical.Controller.Certificate.Objective-1) > 1e-5 {
			t.Errorf("%s is %.9g, but the empirical objective is %.9g", what, got, empirical.Controller.Certificate.Objective)
		}
	})
}

// largestExcess returns the most by which any noise in a box makes a controller exceed a limit.
func largestExcess(c *control.Controller, box control.Support) float64 {
	n, _, p := c.Plant.Dims()
	var slopes mat.Dense
	slopes.Mul(c.Limits.Matrix, c.Phi)
	largest, steps := math.Inf(-1), c.Horizon()+1
	for j, bound := range c.Limits.Bound {
		excess := floats.Dot(c.Limits.Matrix.RawRowView(j), c.Offset) - bound
		for col, slope := range slopes.RawRowView(j) {
			channel := col % n
			if col >= n*steps {
				channel = n + (col-n*steps)%p
			}
			excess += max(slope*box.Lower[channel], slope*box.Upper[channel])
		}
		largest = max(largest, excess)
	}
	return largest
}

func TestRandomLimitsHoldOnTheWholeSupportAtAHugeRadius(t *testing.T) {
	// The optima of 541, 1119 and 1911 lie on kinks of the cost, and 1315 needs huge gains.
	forRandomProblemsAnd(t, []int{541, 1119, 1315, 1911}, func(t *testing.T, y *tally, g generator) {
		p := g.problem()
		if p.Support.Matrix, p.Support.Bound = nil, nil; p.Support.Upper == nil || math.IsInf(floats.Max(p.Support.Upper), 1) || p.Plant.Delay > 0 {
			return
		}
		p.Limits = g.limitRows(p.Plant)
		p = withRadius(g.converted(p), 1e4)
		// Limits a little looser than the tightest that can be met.
		if found := y.settle(t, p).Infeasibility; found != nil {
			p = grown(p, 1.02*found.Shortfall+0.01)
		}
		c := y.settle(t, p).Controller
		if c == nil {
			t.Fatal("the grown limits are out of reach")
		}
		if excess := largestExcess(c, p.Support); excess > 1e-6*(1+math.Abs(p.Limits.Bound[0])) {
			t.Errorf("some noise in the support exceeds a limit by %g", excess)
		}
	})
}

func TestShortfallCountsAMarginThatOnlyTheNearestDesignWouldBreak(t *testing.T) {
	p := loadCase(t, "infeasible")
	without := solve(t, p, design.Infeasible).Infeasibility.Shortfall
	*p.DiskMargin = 0.44 // the design without limits has 0.456
	shortfall := solve(t, p, design.Infeasible).Infeasibility.Shortfall
	if shortfall < without+0.01 {
		t.Errorf("the shortfall is %g with the margin and %g without", shortfall, without)
	}
	solve(t, grown(p, shortfall+1e-4), design.Optimal)
}
