package lti

import "gonum.org/v1/gonum/mat"

// Youla has the fields of control.Youla, which converts to it and explains it.
type Youla struct {
	Gain, Observer, Load *mat.Dense
	A, B, C, D           *mat.Dense
}

// LQG returns the Youla form with Q = 0. It keeps one idle state, as gonum has no empty matrices.
func (s System) LQG(gain, observer *mat.Dense) Youla {
	n, m, p := s.Dims()
	zero := func(rows, cols int) *mat.Dense { return mat.NewDense(rows, cols, nil) }
	return Youla{Gain: gain, Observer: observer, Load: zero(n, 1), A: zero(1, 1), B: zero(1, p), C: zero(m, 1), D: zero(m, p)}
}

// Order returns the number of states of Q.
func (y Youla) Order() int { return y.A.RawMatrix().Rows }

// Plus returns the controller that adds q's response to the innovation to the command.
func (y Youla) Plus(q StateSpace) Youla {
	n, _ := y.Load.Dims()
	extra, _ := q.A.Dims()
	y.Load, y.A = Beside(y.Load, mat.NewDense(n, extra, nil)), Diagonal(y.A, q.A)
	y.B, y.C, y.D = Above(y.B, q.B), Beside(y.C, q.C), Add(y.D, q.D)
	return y
}

// correction returns how the innovation enters the next predicted state.
func (s System) correction(y Youla) *mat.Dense { return Add(Mul(s.A, y.Observer), Mul(y.Load, y.B)) }

// Innovations returns the system from [w; v] to the innovation, which no command affects.
// Its state is the error of the predicted state, and then the state of Q.
func (s System) Innovations(y Youla) StateSpace {
	n, _, p := s.Dims()
	_, keep := s.Integrals()
	onError := Above(Times(-1, Mul(keep, s.correction(y))), y.B)
	a := Diagonal(Mul(keep, s.A), y.A)
	Block(a, 0, n, n, y.Order()).Scale(-1, Mul(keep, y.Load, y.A))
	c := Beside(s.C, mat.NewDense(p, y.Order(), nil))
	return StateSpace{
		A: Add(a, Mul(onError, c)), B: Beside(Above(keep, mat.NewDense(y.Order(), n, nil)), onError),
		C: c, D: Beside(mat.NewDense(p, n, nil), Eye(p)),
	}
}

// ClosedLoop returns the system from [w; v] to [x; u]. Its state is the predicted
// state, and then that of Innovations.
func (s System) ClosedLoop(y Youla) StateSpace {
	n, m, p := s.Dims()
	e := s.Innovations(y)
	order := 2*n + y.Order()
	// Each of these gives a signal from [state; w; v].
	innovation := Beside(mat.NewDense(p, n, nil), Beside(e.C, e.D))
	all := Eye(order + n + p)
	part := func(first, count int) *mat.Dense { return Block(all, first, 0, count, order+n+p) }
	predicted, miss, filter := part(0, n), part(n, n), part(2*n, y.Order())
	u := Add(Mul(y.Gain, Add(predicted, Mul(y.Observer, innovation))), Add(Mul(y.C, filter), Mul(y.D, innovation)))
	next := Add(Add(Mul(s.A, predicted), Mul(s.B, u)), Add(Mul(s.correction(y), innovation), Mul(y.Load, y.A, filter)))
	next = Above(next, Beside(mat.NewDense(order-n, n, nil), Beside(e.A, e.B)))
	output := Above(Add(predicted, miss), u)
	return StateSpace{
		A: Block(next, 0, 0, order, order), B: Block(next, 0, order, order, n+p),
		C: Block(output, 0, 0, n+m, order), D: Block(output, 0, order, n+m, n+p),
	}
}

// Regained returns a controller with the same closed loop but another stabilising gain.
// Q gains a model of the old loop, whose estimate makes up the difference.
func (s System) Regained(y Youla, gain *mat.Dense) Youla {
	n, _, _ := s.Dims()
	order := y.Order()
	closed, difference := Add(s.A, Mul(s.B, y.Gain)), Sub(y.Gain, gain)
	driven := Add(Mul(s.B, y.C), Mul(y.Load, y.A))
	pushed := Add(s.correction(y), Mul(s.B, Add(Mul(y.Gain, y.Observer), y.D)))
	y = y.Plus(StateSpace{A: closed, B: pushed, C: difference, D: Mul(difference, y.Observer)})
	Block(y.A, order, 0, n, order).Copy(driven)
	y.Gain = gain
	return y
}

// Realise returns the controller as a system from [y; applied u] to u. Its state is
// the predicted state, and then that of Q. The applied u has no direct effect.
func (s System) Realise(y Youla) StateSpace {
	n, m, _ := s.Dims()
	onY, direct := Above(s.correction(y), y.B), Add(Mul(y.Gain, y.Observer), y.D)
	predicted := Beside(s.C, mat.NewDense(s.C.RawMatrix().Rows, y.Order(), nil))
	a := Diagonal(s.A, y.A)
	Block(a, 0, n, n, y.Order()).Copy(Mul(y.Load, y.A))
	return StateSpace{
		A: Sub(a, Mul(onY, predicted)), B: Beside(onY, Above(s.B, mat.NewDense(y.Order(), m, nil))),
		C: Sub(Beside(y.Gain, y.C), Mul(direct, predicted)), D: Beside(direct, mat.NewDense(m, m, nil)),
	}
}
