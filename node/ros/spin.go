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
	wake              *C.sem_t
	running           sync.Mutex
	spinning, closing atomic.Bool

	mu      sync.Mutex
	sources []*source
	timers  []*Timer
	posted  []func()
}

// A source is a subscription, a service or a client.
type source struct {
	name    string
	signal  *C.drinc_signal
	events  *uint64 // arrivals that the middleware has announced since the last poll
	pending uint64  // takes that are still to be tried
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

func newSource(name string, signal *C.drinc_signal, take func() (bool, error)) *source {
	return &source{name: name, signal: signal, events: (*uint64)(&signal.events), take: take}
}

// add makes Spin take from a source whenever its signal is raised. listen sets the middleware's callback.
func (l *loop) add(s *source, listen func(C.rcl_event_callback_t, unsafe.Pointer) C.rcl_ret_t) error {
	if err := check(func() C.rcl_ret_t { return listen(C.rcl_event_callback_t(C.drinc_notify), unsafe.Pointer(s.signal)) }); err != nil {
		return err
	}
	// The callback is never unset: Fast DDS would call a null pointer for a request that arrives just then.
	l.mu.Lock()
	l.sources = append(l.sources, s)
	l.mu.Unlock()
	C.drinc_notify(unsafe.Pointer(s.signal), 1) // something may have arrived before the callback was set
	return nil
}

// Spin runs the node's callbacks until ctx is done or the node is closed, and then returns nil.
func (n *Node) Spin(ctx context.Context) error {
	if !n.loop.running.TryLock() {
		return errors.New("the node is already spinning, or closing")
	}
	defer n.loop.running.Unlock()
	defer context.AfterFunc(ctx, n.wake)()
	n.loop.spinning.Store(true)
	defer n.loop.spinning.Store(false)

	for ctx.Err() == nil && !n.loop.closing.Load() {
		n.loop.mu.Lock()
		sources, posted := n.loop.sources, n.loop.posted
		n.loop.posted = nil
		n.loop.mu.Unlock()

		// Only timers that were due before the data was looked at may fire, so that no timeout fires
		// over a message that is already here.
		looked, busy := time.Now(), false
		for _, s := range sources {
			busy = n.poll(s) || busy
		}
		for _, f := range posted {
			f()
		}
		if idle := n.loop.runTimers(looked); !busy && idle > 0 {
			C.drinc_wait(n.loop.wake, C.int64_t(idle))
		}
	}
	return nil
}

// poll takes one item only, so that a flood on one topic does not starve the others, and reports
// whether there may be more. It tries once for each arrival, because a take that finds nothing does
// not mean that nothing is left: a reply to another client of the same service looks just so.
func (n *Node) poll(s *source) bool {
	if atomic.LoadUint64(s.events) > 0 {
		s.pending += atomic.SwapUint64(s.events, 0)
	}
	if s.pending == 0 {
		return false
	}
	took, err := s.take()
	if err != nil && time.Since(s.complained) > 5*time.Second {
		s.complained = time.Now()
		n.Errorf("cannot read from %s: %v", s.name, err)
	}
	if s.pending--; took {
		s.pending = max(s.pending, 1) // what came before the callback was set may be uncounted
	}
	return s.pending > 0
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
