package query

import (
	"fmt"
	"math"
	"time"

	"cloudevent-player/internal/event"
)

// OwnTime holds for an event whose own time is in a range of microseconds since 1970. Both ends are part of the range.
type OwnTime struct{ From, To int64 }

// Has reports whether a time is in the range.
func (t OwnTime) Has(micros int64) bool { return micros >= t.From && micros <= t.To }

// Matches implements Expr.
func (t OwnTime) Matches(record *event.Record, _ *Env) bool {
	return t.Has(record.OwnTime().UnixMicro())
}

func (t OwnTime) String() string { return fmt.Sprintf("own_time(%d,%d)", t.From, t.To) }

// clockSkew is how far ahead of the server's clock an own time may be, and still count as one of the last minutes.
const clockSkew = time.Minute

// FixedAt returns the filter with the range that it has at a moment, which no longer slides.
func (f Filter) FixedAt(now time.Time) Filter {
	if end := now.Add(clockSkew); f.ByOwnTime && f.Slides() && (f.To.IsZero() || end.Before(f.To)) {
		f.To = end
	}
	f.From, f.Last = f.Start(now), 0
	return f
}

// SinceOwnTime returns the filter with the range of own times that starts at some microseconds since 1970, in place of its own.
func (f Filter) SinceOwnTime(micros int64) Filter {
	f.From, f.To, f.Last, f.ByOwnTime = time.UnixMicro(micros), time.Time{}, 0, true
	return f
}

// OwnRange returns the range of own times that the filter has at a moment, if it has one.
func (f Filter) OwnRange(now time.Time) (own OwnTime, exists bool) {
	f, own = f.FixedAt(now), OwnTime{math.MinInt64, math.MaxInt64}
	if !f.From.IsZero() {
		own.From = f.From.UnixMicro()
	}
	if !f.To.IsZero() {
		own.To = f.To.UnixMicro()
	}
	return own, f.ByOwnTime && (!f.From.IsZero() || !f.To.IsZero())
}
