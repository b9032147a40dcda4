//go:build !amd64 || purego

package dense

func (product) vectorised() bool { return false }

func clippedMoveVectorised(_, _, _, _ []float64) (done int, along, square float64) { return 0, 0, 0 }
