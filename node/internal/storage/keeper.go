package storage

import (
	"sync"
	"time"
)

// retryEvery is how soon designs that could not be stored are tried again.
const retryEvery = 5 * time.Second

// A Keeper stores designs on a goroutine of its own, so that its callers never wait
// for the disk. Only the newest pair matters, and it is retried until it is stored.
type Keeper struct {
	claim      *Claim
	wake, done chan struct{}

	mu                sync.Mutex
	current, previous []byte
	dirty             bool
	waiting           []func(error)
	err               error
}

// NewKeeper takes over a claim, and starts by holding it.
func NewKeeper(claim *Claim) *Keeper {
	k := &Keeper{claim: claim, wake: make(chan struct{}, 1), done: make(chan struct{})}
	go k.run()
	return k
}

// Store asks for SaveDesigns.
func (k *Keeper) Store(current, previous []byte) {
	k.change(func() { k.current, k.previous, k.dirty = current, previous, true })
}

// Then calls f, on the keeper's goroutine, with the outcome of every Store so far.
func (k *Keeper) Then(f func(error)) {
	k.change(func() { k.waiting = append(k.waiting, f) })
}

// Err returns why designs cannot be stored at present, or nil.
func (k *Keeper) Err() error {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.err
}

// Close stores what is left and releases the claim. No other call may follow.
func (k *Keeper) Close() {
	close(k.wake)
	<-k.done
}

func (k *Keeper) change(edit func()) {
	k.mu.Lock()
	edit()
	k.mu.Unlock()
	select {
	case k.wake <- struct{}{}:
	default:
	}
}

func (k *Keeper) run() {
	defer close(k.done)
	defer k.claim.Release()
	retry := time.NewTicker(retryEvery)
	defer retry.Stop()
	for open := true; open; {
		k.save()
		select {
		case _, open = <-k.wake:
		case <-retry.C:
		}
	}
	k.save()
}

func (k *Keeper) save() {
	k.mu.Lock()
	current, previous, dirty, waiting := k.current, k.previous, k.dirty, k.waiting
	k.dirty, k.waiting = false, nil
	k.mu.Unlock()

	err := k.claim.Hold()
	if dirty && err == nil {
		err = k.claim.SaveDesigns(current, previous)
	}

	k.mu.Lock()
	k.err, k.dirty = err, k.dirty || dirty && err != nil
	k.mu.Unlock()
	for _, f := range waiting {
		f(err)
	}
}
