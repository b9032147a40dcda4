package lti

import (
	"errors"
	"fmt"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"
)

// System is a plant x' = Ax + Bu + w, y = Cx + v with its stage cost.
//
// A delay is folded into the state: the plant's own states come first, then the
// inputs on their way, oldest first. These carry neither noise nor cost.
type System struct {
	A, B, C *mat.Dense
	Weights *mat.SymDense // over [x; u]; may be nil for callers that use no gain
	Own     int           // how many states are the plant's own
}

// NewSystem folds delay whole periods into (a, b, c) and its weights, which may be nil.
func NewSystem(a, b, c *mat.Dense, delay int, weights *mat.SymDense) System {
	own, m := b.Dims()
	if delay == 0 {
		return System{A: a, B: b, C: c, Weights: weights, Own: own}
	}
	p, _ := c.Dims()
	n := own + delay*m
	ab := mat.NewDense(n, n+m, nil)
	ab.Copy(Beside(a, b))
	Block(ab, own, own+m, delay*m, delay*m).Copy(Eye(delay * m))
	s := System{A: Block(ab, 0, 0, n, n), B: Block(ab, 0, n, n, m), C: mat.NewDense(p, n, nil), Own: own}
	s.C.Copy(c)
	if weights != nil {
		s.Weights = Symmetric(Mul(s.Select(m).T(), weights, s.Select(m)))
	}
	return s
}

// Dims returns the numbers of states, delay included, inputs and outputs.
func (s System) Dims() (n, m, p int) {
	n, m = s.B.Dims()
	p, _ = s.C.Dims()
	return n, m, p
}

// Select returns the matrix that drops the delay states from a vector made of
// the state and then extra more entries, such as [x; u] or [w; v].
func (s System) Select(extra int) *mat.Dense {
	n, _, _ := s.Dims()
	pick := mat.NewDense(s.Own+extra, n+extra, nil)
	pick.Copy(Eye(s.Own))
	Block(pick, s.Own, n, extra, extra).Copy(Eye(extra))
	return pick
}

// InputUnits returns the roots of the inputs' weights, which make inputs comparable.
func (s System) InputUnits() []float64 {
	n, _, _ := s.Dims()
	return RootDiagonal(s.Weights)[n:]
}

// Regulator returns the LQR gain and cost-to-go, or says in a user's terms why there is none.
func (s System) Regulator() (gain, value *mat.Dense, err error) {
	if gain, value, err = Regulator(s.A, s.B, s.Weights); err == nil {
		return gain, value, nil
	}
	if mode := s.Uncontrollable(); cmplx.Abs(mode) > 1-1e-6 {
		return nil, nil, NotControllable(mode)
	}
	return nil, nil, errors.New("cost.weights leave a mode of the plant that does not decay without any cost, " +
		"so the best controller would ignore it: give every state some weight")
}

// Estimator is the package's Estimator, or says in a user's terms why there is none.
func (s System) Estimator(covariance mat.Matrix) (gain, innovation *mat.Dense, err error) {
	if gain, innovation, err = Estimator(s.A, s.C, covariance); err == nil {
		return gain, innovation, nil
	}
	if mode := s.Unobservable(); cmplx.Abs(mode) > 1-1e-6 {
		return nil, nil, NotObservable(mode)
	}
	return nil, nil, errors.New("no stable Kalman filter exists for plant.A and plant.C at these noise levels: " +
		"the plant is barely observable, or the levels differ too much in size")
}

// Uncontrollable returns the largest mode that no input moves, or 0.
func (s System) Uncontrollable() complex128 {
	return StuckMode(s.A, Scaled(nil, s.B, Reciprocals(s.InputUnits())))
}

// Unobservable returns the largest mode that no output shows, or 0.
func (s System) Unobservable() complex128 { return StuckMode(s.A.T(), s.C.T()) }

// NotControllable is the error for a mode that no input moves.
func NotControllable(mode complex128) error {
	return fmt.Errorf("the plant is not controllable: plant.B cannot move the mode of plant.A at %s", FormatMode(mode))
}

// NotObservable is the error for a mode that no output shows.
func NotObservable(mode complex128) error {
	return fmt.Errorf("the plant is not observable: plant.C does not show the mode of plant.A at %s", FormatMode(mode))
}

// Excited returns the covariance of [w; v] with each channel raised to a small
// part of the signal that it disturbs, so that a Kalman filter exists even when
// some channels have no noise. gain and value are the Regulator's.
func (s System) Excited(covariance mat.Matrix, gain, value *mat.Dense) *mat.SymDense {
	const floor = 1e-5
	n, _, p := s.Dims()
	noise := mat.DenseCopyOf(covariance)
	process, sensor := Block(noise, 0, 0, n, n), Block(noise, n, n, p, p)
	closed := Add(s.A, Mul(s.B, gain))
	push := Scaled(nil, s.B, Reciprocals(s.InputUnits()))
	steered := Covariance(closed, Mul(push, push.T()))

	// Inputs are taken to be as costly as the process noise or, with none, as large as the sensors can see.
	effort := mat.Trace(Mul(value, process))
	if effort <= 0 {
		per := Reciprocals(RootDiagonal(sensor))
		effort = 1 / max(mat.Trace(Scaled(per, Mul(s.C, steered, s.C.T()), per)), 1e-100)
	}
	steered.Scale(effort, steered)
	states := Add(steered, Covariance(closed, process))
	size := append(RootDiagonal(states), RootDiagonal(Mul(s.C, states, s.C.T()))...)
	for i := range size {
		own := noise.At(i, i)
		switch least := floor * floor * size[i] * size[i]; {
		case own < least:
			noise.Set(i, i, least)
		case own == 0:
			noise.Set(i, i, 1) // nothing reaches this channel, so its level is immaterial
		default:
			noise.Set(i, i, own*(1+1e-12)) // perfectly correlated channels stay definite
		}
	}
	return Symmetric(noise)
}
