//go:build ros

package ros

// #include "binding.h"
import "C"

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"
)

// loop is what Spin works on. It has no rcl wait set, whose every wait costs time for each of the
// node's many services. Instead the middleware marks the one source that has data, and posts wake.
type loop struct {
	wake    *C.sem_t
	running sync.Mutex
	closing atomic.Bool

	mu      sync.Mutex
	sources []*source
	timers  []*Timer
	posted  []func()
}

// A source is a subscription, a service or a client.
type source struct {
	name  string
	ready *uint32
	// take handles one item, and reports whether there was one.
	take       func() (bool, error)
	complained time.Time
}

func (l *loop) init(a *arena) {
	l.wake = allocate[C.sem_t](a)
	C.sem_init(l.wake, 0, 0)
	a.onFree(func() { C.sem_destroy(l.wake) })
}

// newSignal must come before the rcl object that uses it, so as to be freed after it.
func (l *loop) newSignal(a *arena) *C.drinc_signal {
	signal := allocate[C.drinc_signal](a)
	signal.wake = l.wake
	return signal
}

// add makes Spin call take whenever signal is raised. listen sets the middleware's callback.
func (l *loop) add(a *arena, name string, signal *C.drinc_signal, listen func(C.rcl_event_callback_t, unsafe.Pointer) C.rcl_ret_t, take func() (bool, error)) error {
	if err := check(func() C.rcl_ret_t { return listen(C.rcl_event_callback_t(C.drinc_notify), unsafe.Pointer(signal)) }); err != nil {
		return err
	}
	a.finalize(func() C.rcl_ret_t { return listen(nil, nil) })

	l.mu.Lock()
	l.sources = append(l.sources, &source{name: name, ready: (*uint32)(&signal.ready), take: take})
	l.mu.Unlock()
	C.drinc_notify(unsafe.Pointer(signal), 1) // something may have arrived before the callback was set
	return nil
}

// Spin runs the node's callbacks until ctx is done or the node is closed, and then returns nil.
func (n *Node) Spin(ctx context.Context) error {
	if !n.loop.running.TryLock() {
		return errors.New("the node is already spinning, or closing")
	}
	defer n.loop.running.Unlock()
	defer context.AfterFunc(ctx, n.wake)()

	for ctx.Err() == nil && !n.loop.closing.Load() {
		n.loop.mu.Lock()
		sources, posted := n.loop.sources, n.loop.posted
		n.loop.posted = nil
		n.loop.mu.Unlock()

		// Data goes before timers, so that no timeout fires over a message that is already here.
		busy := false
		for _, s := range sources {
			busy = n.poll(s) || busy
		}
		for _, f := range posted {
			f()
		}
		if idle := n.loop.runTimers(); !busy && idle > 0 {
			C.drinc_wait(n.loop.wake, C.int64_t(idle))
		}
	}
	return nil
}

// poll takes one item only, so that a flood on one topic does not starve the others.
func (n *Node) poll(s *source) bool {
	if atomic.LoadUint32(s.ready) == 0 {
		return false
	}
	atomic.StoreUint32(s.ready, 0)
	took, err := s.take()
	if err != nil && time.Since(s.complained) > 5*time.Second {
		s.complained = time.Now()
		n.Errorf("cannot read from %s: %v", s.name, err)
	}
	if took {
		atomic.StoreUint32(s.ready, 1)
	}
	return took
}

// takeOne runs one of rcl's take functions, for which finding nothing is no failure.
func takeOne(nothing C.rcl_ret_t, take func() C.rcl_ret_t) (took bool, err error) {
	err = check(func() C.rcl_ret_t {
		code := take()
		if took = code == C.RCL_RET_OK; code == nothing {
			return C.RCL_RET_OK
		}
		return code
	})
	return took, err
}

// Post has Spin run f, after what was posted before. If Spin never runs again, neither does f.
func (n *Node) Post(f func()) {
	n.loop.mu.Lock()
	n.loop.posted = append(n.loop.posted, f)
	n.loop.mu.Unlock()
	n.wake()
}

func (n *Node) wake() {
	_ = n.use(func() error { // a closed node has nothing to wake
		C.sem_post(n.loop.wake)
		return nil
	})
}
