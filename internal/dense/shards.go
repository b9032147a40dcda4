package dense

import (
	"runtime"
	"sync"
)

// MaxShards bounds the workspaces that a parallel loop needs.
const MaxShards = 8

// Shards returns how many goroutines a loop of about this many operations is worth.
func Shards(operations int) int {
	const worthOne = 200_000
	return max(1, min(runtime.GOMAXPROCS(0), MaxShards, operations/worthOne))
}

// Split runs body on consecutive parts of 0…count−1, one for each shard, at once.
// The parts are fixed, so sums over them do not depend on scheduling. A panic
// in any part is raised again in the caller, who can recover from it.
func Split(shards, count int, body func(shard, low, high int)) {
	if shards == 1 {
		body(0, 0, count)
		return
	}
	var group sync.WaitGroup
	var panics [MaxShards]any
	run := func(shard int) {
		defer group.Done()
		defer func() { panics[shard] = recover() }()
		body(shard, count*shard/shards, count*(shard+1)/shards)
	}
	group.Add(shards)
	for shard := 1; shard < shards; shard++ {
		go run(shard)
	}
	run(0)
	group.Wait()
	for _, cause := range panics {
		if cause != nil {
			panic(cause)
		}
	}
}

// AddProductSplit is AddProduct on all cores.
func AddProductSplit(c Matrix, alpha float64, a, b Matrix) {
	Split(Shards(c.Rows*c.Cols*b.Rows/8), c.Rows, func(_, low, high int) {
		AddProduct(c.Slice(low, high), alpha, a.Slice(low, high), b)
	})
}
