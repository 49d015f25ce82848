package live

import (
	"context"
	"crypto/rand"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/fault"
)

// Anonymous visitors count as one person.
const (
	maxStreams          = 10_000
	maxStreamsPerPerson = 2_000
)

// IDPrefix starts the id of every stream, and the name of no other revocation.
const IDPrefix = "stream-"

// Streams holds the open connections, so that a revocation, an admin or a shutdown can end them.
type Streams struct {
	isRevoked func(*Stream) bool
	closed    chan struct{}

	mu        sync.Mutex
	open      map[string]*Stream
	perPerson map[string]int
}

// Stream is one open connection.
type Stream struct {
	ID            string
	Caller        access.Caller
	Path, Address string
	Since         time.Time
	// Cursor is the last seq that the stream has dealt with, or -1 if it carries no events.
	Cursor atomic.Int64

	end context.CancelFunc
}

// NewStreams returns an empty set.
func NewStreams(isRevoked func(*Stream) bool) *Streams {
	return &Streams{isRevoked: isRevoked, closed: make(chan struct{}), open: map[string]*Stream{}, perPerson: map[string]int{}}
}

// Open admits a stream. Its context also ends when the caller's credentials expire or are revoked. Release must follow.
func (s *Streams) Open(parent context.Context, opened *Stream) (ctx context.Context, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch caller := opened.Caller; {
	case s.isClosed():
		return nil, fault.New(fault.Unavailable, "the player is shutting down")
	case s.isRevoked(opened): // since the guard admitted it
		return nil, fault.New(fault.Unauthenticated, "the credentials have been revoked")
	case len(s.open) >= maxStreams:
		return nil, fault.New(fault.TooMany, "the player is at its limit of %d open streams", maxStreams)
	case s.perPerson[caller.ID] >= maxStreamsPerPerson:
		return nil, fault.New(fault.TooMany, "you are at the limit of %d open streams", maxStreamsPerPerson)
	case caller.Expires.IsZero():
		ctx, opened.end = context.WithCancel(parent)
	default:
		ctx, opened.end = context.WithDeadline(parent, caller.Expires)
	}
	opened.ID, opened.Since = IDPrefix+rand.Text(), time.Now()
	opened.Cursor.Store(-1)
	s.open[opened.ID] = opened
	s.perPerson[opened.Caller.ID]++
	return ctx, nil
}

// Release forgets a stream that is over.
func (s *Streams) Release(opened *Stream) {
	opened.end()
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.open, opened.ID)
	if s.perPerson[opened.Caller.ID]--; s.perPerson[opened.Caller.ID] == 0 {
		delete(s.perPerson, opened.Caller.ID)
	}
}

// Count returns the number of open streams.
func (s *Streams) Count() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.open)
}

// All returns the open streams, the oldest first.
func (s *Streams) All() []*Stream {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.SortedFunc(maps.Values(s.open), func(a, b *Stream) int { return a.Since.Compare(b.Since) })
}

// End ends the streams that are chosen, and returns how many those were.
func (s *Streams) End(chosen func(*Stream) bool) (count int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, opened := range s.open {
		if chosen(opened) {
			opened.end()
			count++
		}
	}
	return count
}

// EndRevoked ends the streams whose credentials no longer hold.
func (s *Streams) EndRevoked() {
	s.End(s.isRevoked)
}

// Closed returns a channel that Close closes.
func (s *Streams) Closed() <-chan struct{} { return s.closed }

func (s *Streams) isClosed() bool {
	select {
	case <-s.closed:
		return true
	default:
		return false
	}
}

// Close ends every stream and admits no more. It may be called once.
func (s *Streams) Close() {
	close(s.closed)
	s.End(func(*Stream) bool { return true })
}
