package query

import (
	"fmt"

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
