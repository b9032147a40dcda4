//go:build ros

package node

import "fmt"

// A queue runs functions in order on a goroutine of its own.
type queue struct {
	work chan func()
	done chan struct{}
}

func newQueue(length int) *queue {
	q := &queue{work: make(chan func(), length), done: make(chan struct{})}
	go func() {
		defer close(q.done)
		for f := range q.work {
			f()
		}
	}()
	return q
}

// add never waits: if the queue is full it drops f and reports false.
func (q *queue) add(f func()) bool {
	select {
	case q.work <- f:
		return true
	default:
		return false
	}
}

// close waits for what is queued. No add may follow.
func (q *queue) close() {
	close(q.work)
	<-q.done
}

// contain turns a panic in f into an error, so that a bug met while serving one
// request does not end the node.
func contain(f func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error, please report it: %v", cause)
		}
	}()
	return f()
}
