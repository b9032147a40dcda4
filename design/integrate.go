package design

import (
	"fmt"

	"gonum.org/v1/gonum/mat"

	"drinc/control"
	"drinc/design/internal/achievable"
	"drinc/design/internal/basis"
	"drinc/internal/integral"
	"drinc/internal/lti"
)

// CheckIntegrates reports a controller that lacks the integral action of Integrate. The problem and the controller must pass their Check.
func (p Problem) CheckIntegrates(c *control.Controller) error {
	if i := c.SteadyError(p.Integrate); i >= 0 {
		return fmt.Errorf("it leaves a steady error in y%d, which design.integrate names: design it again with that key", i+1)
	}
	return nil
}

// integrating returns an LQG with the problem's integral action. The first is the start-up LQG, whose
// noise [w; v] has the given covariance, and sets the action's speed for all others.
func (s *samples) integrating(lqg lti.Youla, covariance mat.Matrix) (_ lti.Youla, err error) {
	if len(s.Integrate) == 0 {
		return lqg, nil
	}
	if s.action == nil {
		if _, err := s.StartUp(); err != nil { // it says if the plant has too few inputs
			return lqg, err
		}
		if s.action, err = integral.New(s.system, lqg, s.Integrate, covariance); err != nil {
			return lqg, err
		}
	}
	return s.action.Added(lqg)
}

// newFamily returns the controllers around one that has the integral action, all of which keep it.
func (s *samples) newFamily(base lti.Youla, poles []float64) (*basis.Family, error) {
	if s.action == nil {
		return basis.NewFamily(s.system, base, poles, nil)
	}
	washout := s.action.Washout()
	return basis.NewFamily(s.system, base, poles, &washout)
}

// newLoop returns the loop whose achievable maps have the integral action.
func (p Problem) newLoop(scale []float64) (*achievable.Loop, error) {
	loop, err := achievable.NewLoop(p.folded(), scale)
	if err == nil {
		loop.Integrate = p.Integrate
	}
	return loop, err
}
