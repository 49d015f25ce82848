package tasks

import (
	"cmp"
	"encoding/binary"
	"strings"
	"sync"
	"time"

	"cloudevent-player/internal/api"

	"github.com/google/uuid"
)

// roundTripTracker counts which of a task's events come back to the sink. It needs only two bits per event, because each
// event's id is the task's id XORed with the event's number and the time at which it was sent.
type roundTripTracker struct {
	taskID    uuid.UUID
	startedAt time.Time

	mu                 sync.Mutex
	highestNumber      int
	accepted, returned bitset
	counts             api.RoundTrip
	latencies          histogram
	mismatches         [mismatchKindCount]mismatchCount
}

func newRoundTripTracker(taskID string) *roundTripTracker {
	return &roundTripTracker{taskID: uuid.MustParse(taskID), startedAt: time.Now(), counts: api.RoundTrip{Tracked: true}}
}

// xorWithTaskID both encodes and decodes an event's id. Bytes 4 to 9 of the plain value are zero, so the encoded id keeps
// the task's bytes there, which hold the UUID version and the marker.
func (t *roundTripTracker) xorWithTaskID(id uuid.UUID) uuid.UUID {
	for i := range id {
		id[i] ^= t.taskID[i]
	}
	return id
}

// expectUpTo must be called before the event with a number is sent.
func (t *roundTripTracker) expectUpTo(number int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.highestNumber = max(t.highestNumber, number)
}

// idOf returns the id for an event that is sent at a time.
func (t *roundTripTracker) idOf(number int, sentAt time.Time) string {
	var id uuid.UUID
	binary.BigEndian.PutUint32(id[:4], uint32(number))                                         //nolint:gosec // at most a billion
	binary.BigEndian.PutUint64(id[8:], uint64(sentAt.Sub(t.startedAt).Microseconds())%(1<<48)) //nolint:gosec // never negative
	return t.xorWithTaskID(id).String()
}

// recordAccepted records events that the gateway has accepted.
func (t *roundTripTracker) recordAccepted(first, count int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for number := first; number < first+count; number++ {
		t.accepted.add(number)
		if !t.returned.has(number) {
			t.counts.Missing++
		}
	}
}

// recordArrival counts an event that names this task, and reports whether the task issued its id.
func (t *roundTripTracker) recordArrival(eventID string, at time.Time) bool {
	id, err := uuid.Parse(eventID)
	id = t.xorWithTaskID(id)
	number := int(binary.BigEndian.Uint32(id[:4]))
	sentAfter := time.Duration(binary.BigEndian.Uint64(id[8:])) * time.Microsecond //nolint:gosec // checked to be 48 bits

	t.mu.Lock()
	defer t.mu.Unlock()
	switch {
	case err != nil || [6]byte(id[4:10]) != [6]byte{} || number < 1 || number > t.highestNumber:
		return false
	case t.returned.has(number):
		t.counts.Duplicates++
	default:
		t.returned.add(number)
		t.latencies.add(max(0, at.Sub(t.startedAt)-sentAfter), 1)
		t.counts.Returned++
		if t.accepted.has(number) {
			t.counts.Missing--
		}
	}
	return true
}

func (t *roundTripTracker) recordMismatch(kind mismatchKind, seq int64) {
	t.mu.Lock()
	defer t.mu.Unlock()
	seen := &t.mismatches[kind]
	seen.count++
	seen.firstSeq = cmp.Or(seen.firstSeq, seq)
}

// setDeadline sets the time at which counting stops.
func (t *roundTripTracker) setDeadline(end time.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.counts.Until = end.UTC()
}

func (t *roundTripTracker) deadline() time.Time {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.counts.Until
}

func (t *roundTripTracker) snapshot() api.RoundTrip {
	t.mu.Lock()
	defer t.mu.Unlock()
	counts := t.counts
	counts.Latency = t.latencies.latency()
	for kind, seen := range t.mismatches {
		if seen.count > 0 && counts.Missing > 0 {
			counts.Note = strings.TrimSpace(counts.Note + " " + mismatchKind(kind).describe(seen))
			counts.NoteSeq = cmp.Or(counts.NoteSeq, seen.firstSeq)
		}
	}
	return counts
}

type bitset []uint64

func (b bitset) has(n int) bool { return n/64 < len(b) && b[n/64]&(1<<(n%64)) != 0 }

func (b *bitset) add(n int) {
	for len(*b) <= n/64 {
		*b = append(*b, 0)
	}
	(*b)[n/64] |= 1 << (n % 64)
}
