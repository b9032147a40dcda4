package storage

import (
	"sync"
	"time"
)

// retryEvery is how soon designs that could not be stored are tried again.
const retryEvery = 5 * time.Second

// A Store stores designs on a goroutine of its own, so that its callers never wait
// for the disk. Only the newest matter, and they are retried until they are stored.
type Store struct {
	lock       *Lock
	wake, done chan struct{}

	mu      sync.Mutex
	designs Designs
	dirty   bool
	waiting []func(error)
	err     error
}

// NewStore takes over a lock, and starts by holding it.
func NewStore(lock *Lock) *Store {
	s := &Store{lock: lock, wake: make(chan struct{}, 1), done: make(chan struct{})}
	go s.run()
	return s
}

// Put asks for SaveDesigns.
func (s *Store) Put(d Designs) {
	s.change(func() { s.designs, s.dirty = d, true })
}

// Then calls f, on the store's goroutine, with the outcome of every Put so far.
func (s *Store) Then(f func(error)) {
	s.change(func() { s.waiting = append(s.waiting, f) })
}

// Err returns why designs cannot be stored at present, or nil.
func (s *Store) Err() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.err
}

// Close stores what is left and releases the lock. No other call may follow.
func (s *Store) Close() {
	close(s.wake)
	<-s.done
}

func (s *Store) change(edit func()) {
	s.mu.Lock()
	edit()
	s.mu.Unlock()
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

func (s *Store) run() {
	defer close(s.done)
	defer s.lock.Release()
	retry := time.NewTicker(retryEvery)
	defer retry.Stop()
	for open := true; open; {
		s.save()
		select {
		case _, open = <-s.wake:
		case <-retry.C:
		}
	}
	s.save()
}

func (s *Store) save() {
	s.mu.Lock()
	designs, dirty, waiting := s.designs, s.dirty, s.waiting
	s.dirty, s.waiting = false, nil
	s.mu.Unlock()

	err := s.lock.Hold()
	if dirty && err == nil {
		err = s.lock.SaveDesigns(designs)
	}

	s.mu.Lock()
	s.err, s.dirty = err, s.dirty || dirty && err != nil
	s.mu.Unlock()
	for _, f := range waiting {
		f(err)
	}
}
