package design_test

import (
	"context"
	"flag"
	"fmt"
	"math"
	"slices"
	"strconv"
	"testing"

	"drinc/design"
)

var (
	problems  = flag.Int("problems", 60, "how many random problems each property is tried on")
	firstSeed = flag.Int("seed", 0, "the seed of the first random problem")
)

// tally counts how the solves of a test ended.
type tally struct {
	statuses   map[design.Status]int
	iterations []int
}

// settle fails the test unless the problem ends verified optimal, or infeasible with a measure of by how much.
func (y *tally) settle(t *testing.T, p design.Problem) design.Result {
	t.Helper()
	result, err := design.Solve(context.Background(), p, design.Settings{})
	if err != nil {
		t.Fatal(err)
	}
	y.statuses[result.Status]++
	y.iterations = append(y.iterations, result.Iterations)
	if found := result.Infeasibility; result.Status == design.Infeasible && (found.Shortfall > 0 || found.BestMargin != nil) {
		if len(result.Warnings) > 0 {
			t.Error(result.Warnings)
		}
		return result
	}
	if result.Status != design.Optimal {
		t.Fatalf("%s after %d iterations: %s", result.Status, result.Iterations, result.Message)
	}
	return result
}

// constrained returns a random problem whose limits, and sometimes margin, lie
// between slack and out of reach: they are set from the design without them.
func (y *tally) constrained(t *testing.T, g generator) design.Problem {
	t.Helper()
	p := g.problem()
	free := y.settle(t, p).Controller
	p.Limits = g.limitRows(p.Plant)
	verdict, err := design.Verify(context.Background(), p, free)
	if err != nil {
		t.Fatal(err)
	}
	if g.chance(0.25) {
		wanted := min(float64(free.Certificate.DiskMargin)*(0.9+math.Pow(g.Float64(), 2)), 1.9)
		p.DiskMargin = &wanted
	}
	return grown(p, *verdict.Certificate.CVaRBound*(1.05-0.5*math.Pow(g.Float64(), 2)))
}

func forRandomProblems(t *testing.T, property func(t *testing.T, y *tally, g generator)) {
	forRandomProblemsAnd(t, nil, property)
}

// forRandomProblemsAnd also tries some seeds that give rare and hard problems.
func forRandomProblemsAnd(t *testing.T, hard []int, property func(t *testing.T, y *tally, g generator)) {
	skipUnderRace(t)
	y, seeds := &tally{statuses: map[design.Status]int{}}, slices.Clone(hard)
	for k := range *problems {
		seeds = append(seeds, *firstSeed+k)
	}
	slices.Sort(seeds)
	for _, seed := range slices.Compact(seeds) {
		t.Run(strconv.Itoa(seed), func(t *testing.T) { property(t, y, newGenerator(seed)) })
	}
	if slices.Sort(y.iterations); len(y.iterations) > 0 {
		at := func(share float64) int { return y.iterations[int(share*float64(len(y.iterations)-1))] }
		t.Logf("%v; iterations: median %d, 90th percentile %d, 99th %d, most %d", y.statuses, at(0.5), at(0.9), at(0.99), at(1))
	}
}

// measure returns the number that sums a result up, and what it is.
func measure(result design.Result) (what string, value float64) {
	switch {
	case result.Status == design.Optimal:
		return "objective", result.Controller.Certificate.Objective
	case result.Infeasibility.BestMargin != nil:
		return "best margin", *result.Infeasibility.BestMargin
	}
	return "shortfall", result.Infeasibility.Shortfall
}

func TestRandomProblemsEndTheSameInAnyUnits(t *testing.T) {
	forRandomProblems(t, func(t *testing.T, y *tally, g generator) {
		p := y.constrained(t, g)
		what, want := measure(y.settle(t, p))
		converted, got := measure(y.settle(t, g.converted(p)))
		// A shortfall is a difference from the bounds, and a cost that few windows bring to 0 is rounding.
		size := want + 1e-6
		if what == "shortfall" {
			size += math.Abs(p.Limits.Bound[0])
		}
		if converted != what || !(math.Abs(got-want) <= 1e-5*size) {
			t.Errorf("%s is %.9g, but in other units %s is %.9g", what, want, converted, got)
		}
	})
}

func TestRandomProblemsNeverGainFromALargerRadius(t *testing.T) {
	forRandomProblemsAnd(t, []int{neverAttained}, func(t *testing.T, y *tally, g generator) {
		p := g.converted(y.constrained(t, g))
		what, small := measure(y.settle(t, p))
		then, large := measure(y.settle(t, withRadius(p, (*p.Radius+1e-9)*g.logUniform(1.01, 100))))
		rounding := 1e-6 * small
		if what == "shortfall" {
			rounding += 1e-6 * math.Abs(p.Limits.Bound[0])
		}
		if what == then && what != "best margin" && large < small-rounding || what != then && what != "objective" {
			t.Errorf("%s is %.9g, but at a larger radius %s is %.9g", what, small, then, large)
		}
	})
}

func TestRandomInfeasibleProblemsYieldAsTheirAnswerSays(t *testing.T) {
	forRandomProblems(t, func(t *testing.T, y *tally, g generator) {
		p := g.converted(y.constrained(t, g))
		found := y.settle(t, p).Infeasibility
		if found == nil {
			return
		}
		expect := func(status design.Status, change string, p design.Problem) {
			if result := y.settle(t, p); result.Status != status {
				t.Errorf("with %s the status is %s: %s", change, result.Status, result.Message)
			}
		}
		if found.BestMargin != nil {
			less, more := *found.BestMargin*0.998, *found.BestMargin*1.002
			p.Limits.Matrix, p.Limits.Bound, p.DiskMargin = nil, nil, &less
			expect(design.Optimal, "a little less than the best margin", p)
			p.DiskMargin = &more
			expect(design.Infeasible, "a little more than the best margin", p)
			return
		}
		little := 1e-4 * (found.Shortfall + math.Abs(p.Limits.Bound[0]))
		expect(design.Optimal, "the limits grown by a little more than the shortfall", grown(p, found.Shortfall+little))
		expect(design.Infeasible, "the limits grown by a little less", grown(p, found.Shortfall-little))
		if radius := found.LargestRadius; radius == nil {
			expect(design.Infeasible, "radius 0", withRadius(p, 0))
		} else {
			expect(design.Optimal, fmt.Sprint("the largest radius, ", *radius), withRadius(p, *radius))
			// Where the bound hardly depends on the radius, a larger one misses by next to nothing.
			expect(design.Infeasible, fmt.Sprint("1% more than the largest radius, ", *radius), withRadius(grown(p, -little/100), 1.01**radius))
		}
	})
}

// neverAttained is the seed of a problem whose least CVaR bound is approached only as the offset grows without end.
const neverAttained = 175

func TestShortfallThatIsNeverAttainedIsEnoughAndTheLeast(t *testing.T) {
	y, g := &tally{statuses: map[design.Status]int{}}, newGenerator(neverAttained)
	p := withRadius(g.converted(y.constrained(t, g)), 0.63)
	found := y.settle(t, p).Infeasibility
	if found == nil {
		t.Fatal("the limits are met")
	}
	solve(t, grown(p, 1.05*found.Shortfall), design.Optimal)
	solve(t, grown(p, 0.99*found.Shortfall), design.Infeasible)
}
