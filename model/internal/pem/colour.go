package pem

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/floats"

	"drinc/internal/dense"
)

// Colour is a chain of Kautz sections, each given by one pole of its pair. The error is regressed
// on what they make of its own past, which takes out a disturbance of any smooth spectrum.
type Colour []complex128

// NewColour spreads sections over the frequencies that a record shows, as closely as its length allows.
func NewColour(steps, channels int) Colour { return spaced(steps, channels, 2) }

// spaced returns sections whose frequencies are a factor apart, or more if the record is short.
func spaced(steps, channels int, spacing float64) Colour {
	const (
		highest, damping = 1.5, 0.5
		rowsPerUnknown   = 25
		mostUnknowns     = 320
	)
	// A slower section would have too few cycles in the record, and fit its chance.
	span := math.Log(highest * float64(max(steps, 500)) / 100)
	count := min(int(span/math.Log(spacing))+1, min(steps/rowsPerUnknown, mostUnknowns)/(2*channels)-1)
	colour := Colour{0}
	for k := range count {
		omega := highest * math.Exp(-span*(float64(k)+0.5)/float64(count))
		colour = append(colour, cmplx.Exp(complex(-damping*omega, omega*math.Sqrt(1-damping*damping))))
	}
	return colour
}

// A bank runs a Colour on many channels at once.
type bank struct {
	colour Colour
	// state has two rows for each section.
	state   dense.Matrix
	passing []float64
	// resting counts the steps for which the bank is yet to act as if its input had always been what it is.
	resting int
}

func (c Colour) bank(channels, resting int) *bank {
	return &bank{c, dense.New(2*len(c), channels), make([]float64, channels), resting}
}

// step sets past, two rows of channels for each section, from the earlier inputs, and then takes in one more.
func (b *bank) step(past, input []float64) {
	width := len(b.passing)
	passing := b.passing
	copy(passing, input)
	for k, pole := range b.colour {
		a1, a2 := -2*real(pole), real(pole)*real(pole)+imag(pole)*imag(pole)
		newer, older := b.state.Row(2 * k)[:width], b.state.Row(2*k + 1)[:width]
		sum, difference := past[2*k*width:][:width], past[(2*k+1)*width:][:width]
		if b.resting > 0 {
			copy(older, floats.ScaleTo(newer, 1/(1+a1+a2), passing))
		}
		for i, in := range passing {
			w1, w2 := newer[i], older[i]
			w := in - a1*w1 - a2*w2
			sum[i], difference[i] = w1+w2, w1-w2
			newer[i], older[i], passing[i] = w, w1, a2*w+a1*w1+w2
		}
	}
	b.resting--
}
