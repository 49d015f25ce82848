package live

import (
	"context"
	"sync"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/fault"
)

// Anonymous visitors count as one person.
const (
	maxStreams          = 10_000
	maxStreamsPerPerson = 2_000
)

// Streams holds the open connections, so that a logout or a shutdown can end them.
type Streams struct {
	mu        sync.Mutex
	open      map[*stream]struct{}
	perPerson map[string]int
	closed    bool
}

type stream struct {
	loginID string
	end     context.CancelFunc
}

// NewStreams returns an empty set.
func NewStreams() *Streams {
	return &Streams{open: map[*stream]struct{}{}, perPerson: map[string]int{}}
}

// Open admits a stream. Its context also ends when the caller's credentials expire or their login ends.
// Call release once, when the stream is over.
func (s *Streams) Open(parent context.Context, caller access.Caller) (ctx context.Context, release func(), err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.closed:
		return nil, nil, fault.New(fault.Unavailable, "the player is shutting down")
	case len(s.open) >= maxStreams:
		return nil, nil, fault.New(fault.TooMany, "the player is at its limit of %d open streams", maxStreams)
	case s.perPerson[caller.ID] >= maxStreamsPerPerson:
		return nil, nil, fault.New(fault.TooMany, "you are at the limit of %d open streams", maxStreamsPerPerson)
	}

	opened := &stream{loginID: caller.LoginID}
	if caller.Expires.IsZero() {
		ctx, opened.end = context.WithCancel(parent)
	} else {
		ctx, opened.end = context.WithDeadline(parent, caller.Expires)
	}
	s.open[opened] = struct{}{}
	s.perPerson[caller.ID]++
	return ctx, func() { s.release(opened, caller.ID) }, nil
}

func (s *Streams) release(opened *stream, personID string) {
	opened.end()
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.open, opened)
	if s.perPerson[personID]--; s.perPerson[personID] == 0 {
		delete(s.perPerson, personID)
	}
}

// Count returns the number of open streams.
func (s *Streams) Count() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.open)
}

// EndLogin ends the streams that were opened under a login.
func (s *Streams) EndLogin(loginID string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for opened := range s.open {
		if loginID != "" && opened.loginID == loginID {
			opened.end()
		}
	}
}

// Close ends every stream and admits no more.
func (s *Streams) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	for opened := range s.open {
		opened.end()
	}
}
