// Package wait has the ways in which a goroutine waits: for a change, for some time, or before it tries again.
package wait

import (
	"context"
	"math/rand/v2"
	"sync"
	"time"
)

// Signal tells any number of waiters that something changed. It carries no data, so a slow waiter never delays Notify. The
// zero value is ready to use.
type Signal struct {
	mu   sync.Mutex
	next chan struct{}
}

// Next returns a channel that the next Notify closes. Call it before reading the state, or a change can be missed.
func (s *Signal) Next() <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.next == nil {
		s.next = make(chan struct{})
	}
	return s.next
}

// Notify wakes the waiters.
func (s *Signal) Notify() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.next != nil {
		close(s.next)
		s.next = nil
	}
}

// Pause waits for the duration, or until ctx is done.
func Pause(ctx context.Context, d time.Duration) {
	if d > 0 {
		select {
		case <-time.After(d):
		case <-ctx.Done():
		}
	}
}

// Backoff returns the pause after a number of earlier failures. It starts at first and doubles up to limit. Each pause is
// shortened by up to a quarter at random, so that those who failed together do not try again together.
func Backoff(failures int, first, limit time.Duration) time.Duration {
	const maxDoublings = 20 // More could overflow.
	pause := min(first<<min(failures, maxDoublings), limit)
	return pause - rand.N(pause/4+1) //nolint:gosec // This is no secret.
}
