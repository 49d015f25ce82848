package api

import "time"

// Position is the data of a "position" message in the event stream.
type Position struct {
	// Store tells this database from any other, whose seqs mean other events.
	Store string `json:"store"`
	// Seq is how far the stream has read: it has sent every match up to here.
	Seq    int64     `json:"seq"`
	Newest int64     `json:"newest"`
	Time   time.Time `json:"time"`
}

// Gap is the data of a "gap" message: the seqs that retention deleted before the stream read them, or that are unreadable.
// With Undecoded, it is the range of some events that the filter could not look into.
type Gap struct {
	First  int64 `json:"first"`
	Last   int64 `json:"last"`
	Missed int64 `json:"missed"`
	Skipped
}
