package dense

// ClippedMove moves from by push, each entry stopping at its bound. It returns the
// move's inner product with push, and its squared length. from must be within bounds.
func ClippedMove(from, push, lower, upper []float64) (along, square float64) {
	push, lower, upper = push[:len(from)], lower[:len(from)], upper[:len(from)]
	done, along, square := clippedMoveVectorised(from, push, lower, upper)
	for i := done; i < len(from); i++ {
		move := push[i]
		if room := lower[i] - from[i]; move < room {
			move = room
		} else if room := upper[i] - from[i]; move > room {
			move = room
		}
		along, square = along+push[i]*move, square+move*move
	}
	return along, square
}
