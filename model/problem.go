// Package model says whether a plant's model fits a log, which model does, and how sure that is.
// Test looks for a contradiction, Refine corrects a given model, and Identify finds one.
package model

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"drinc/control"
)

// Problem is a model, and the logs to hold it against.
type Problem struct {
	Plant control.Plant
	// Weights are those of the stage cost. They tell which modes matter.
	Weights *mat.SymDense
	// Guess has rough standard deviations of [w; v], or is nil for ones.
	Guess []float64
	// Logs is empty for a record that holds noise.
	Logs []Log
}

// Log is an unbroken run of commands and measurements, with a row for each step.
type Log struct {
	// X is nil unless the states were recorded.
	U, Y, X *mat.Dense
	// Lost lists the rows whose measurement never came.
	Lost []int
}

// Len returns the number of rows.
func (l Log) Len() int { return l.Y.RawMatrix().Rows }

func (p Problem) guess() []float64 {
	if n, _, outputs := p.Plant.Dims(); p.Guess == nil {
		return slices.Repeat([]float64{1}, n+outputs)
	}
	return p.Guess
}
