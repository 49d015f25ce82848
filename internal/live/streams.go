// Package live tracks the open streams, and keeps the latest lines of the log for the Logs page.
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

// All anonymous visitors together count as one user.
const (
	maxStreams          = 10_000
	maxStreamsPerPerson = 2_000
)

// IDPrefix starts the id of every stream. Stream ids are stored among the revocations, and no other name there has this
// prefix.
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
	// Cursor is the last seq that the stream has processed, or -1 if it carries no events.
	Cursor atomic.Int64

	cancel context.CancelFunc
}

// NewStreams returns an empty set of streams. isRevoked reports whether a stream's credentials have been revoked.
func NewStreams(isRevoked func(*Stream) bool) *Streams {
	return &Streams{isRevoked: isRevoked, closed: make(chan struct{}), open: map[string]*Stream{}, perPerson: map[string]int{}}
}

// Open registers a stream. The returned context is also cancelled when the caller's credentials expire or are revoked. Call
// Release when the stream has ended.
func (s *Streams) Open(parent context.Context, stream *Stream) (ctx context.Context, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch caller := stream.Caller; {
	case s.isClosed():
		return nil, fault.New(fault.Unavailable, "the player is shutting down")
	case s.isRevoked(stream): // They may have been revoked since the guard checked them.
		return nil, fault.New(fault.Unauthenticated, "the credentials have been revoked")
	case len(s.open) >= maxStreams:
		return nil, fault.New(fault.TooMany, "the player is at its limit of %d open streams", maxStreams)
	case s.perPerson[caller.ID] >= maxStreamsPerPerson:
		return nil, fault.New(fault.TooMany, "you are at the limit of %d open streams", maxStreamsPerPerson)
	case caller.Expires.IsZero():
		ctx, stream.cancel = context.WithCancel(parent)
	default:
		ctx, stream.cancel = context.WithDeadline(parent, caller.Expires)
	}
	stream.ID = IDPrefix + rand.Text()
	stream.Since = time.Now()
	stream.Cursor.Store(-1)
	s.open[stream.ID] = stream
	s.perPerson[stream.Caller.ID]++
	return ctx, nil
}

// Release removes a stream that has ended.
func (s *Streams) Release(stream *Stream) {
	stream.cancel()
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.open, stream.ID)
	s.perPerson[stream.Caller.ID]--
	if s.perPerson[stream.Caller.ID] == 0 {
		delete(s.perPerson, stream.Caller.ID)
	}
}

// Count returns the number of open streams.
func (s *Streams) Count() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.open)
}

// All returns the open streams, oldest first.
func (s *Streams) All() []*Stream {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.SortedFunc(maps.Values(s.open), func(a, b *Stream) int { return a.Since.Compare(b.Since) })
}

// End ends the streams for which matches returns true, and returns their number.
func (s *Streams) End(matches func(*Stream) bool) (count int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, stream := range s.open {
		if matches(stream) {
			stream.cancel()
			count++
		}
	}
	return count
}

// EndRevoked ends the streams whose credentials have been revoked.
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

// Close ends every stream and refuses new ones. It must be called only once.
func (s *Streams) Close() {
	close(s.closed)
	s.End(func(*Stream) bool { return true })
}
