package natstransport

import (
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// streamIdentity tells a stream from a later one of the same name. Its time of creation is not enough, because nats-server 2.9
// replaces that with the time of a restart once the stream is updated.
type streamIdentity struct {
	created time.Time
	// seen is the latest time, by the server's clock, at which the stream is known to have existed.
	seen time.Time
}

func parseStreamIdentity(text string) *streamIdentity {
	id := &streamIdentity{}
	created, seen, _ := strings.Cut(text, " ")
	// A time that is missing stays zero, which matches nothing.
	id.created, _ = time.Parse(time.RFC3339Nano, created)
	id.seen, _ = time.Parse(time.RFC3339Nano, seen)
	return id
}

func (id *streamIdentity) String() string {
	return id.created.UTC().Format(time.RFC3339Nano) + " " + id.seen.UTC().Format(time.RFC3339Nano)
}

func (id *streamIdentity) noteSeen(at time.Time) {
	if at.After(id.seen) {
		id.seen = at
	}
}

// matches reports whether a stream is the one in which reading had reached next. A later one, and all of its messages, would
// be newer than anything that was seen.
func (id *streamIdentity) matches(info *jetstream.StreamInfo, next int64) bool {
	hasSeenMessage := info.State.Msgs > 0 && !info.State.FirstTime.After(id.seen)
	startsAtPosition := next > 1 && signed(info.State.FirstSeq) == next
	return info.Created.Equal(id.created) || !info.Created.After(id.seen) || hasSeenMessage || startsAtPosition
}
