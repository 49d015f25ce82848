package api

import (
	"encoding/json"
	"time"
)

// Record is a stored event. The server writes it with event.Record.WriteJSON, which does not parse the event again.
type Record struct {
	Seq        int64           `json:"seq"`
	ReceivedAt time.Time       `json:"received_at"`
	Event      json.RawMessage `json:"event"`
	Warnings   []string        `json:"warnings"`
	Violations []Violation     `json:"violations,omitempty"`
	Masked     []string        `json:"masked,omitempty"`
	Mode       string          `json:"mode"`
	Duplicate  bool            `json:"duplicate"`
	Origin     *Origin         `json:"origin,omitempty"`
	Decoded    *Decoded        `json:"decoded,omitempty"`
	Headers    []Header        `json:"headers,omitempty"`
}

// Violation is a place where an event's data breaks its schema. A reader who has a mask gets no message.
type Violation struct {
	Path    string `json:"path"`
	Message string `json:"message,omitempty"`
}

// Origin says where in a broker an event was read.
type Origin struct {
	Name      string  `json:"name"`
	Topic     string  `json:"topic"`
	Partition *int64  `json:"partition,omitempty"`
	Offset    *int64  `json:"offset,omitempty"`
	Key       *string `json:"key,omitempty"`
	// KeyIsBase64 is set for a key that is not UTF-8.
	KeyIsBase64 bool `json:"key_is_base64,omitempty"`
	// Imported is set if the origin comes from a file of records.
	Imported bool `json:"imported,omitempty"`
}

// Header is a header of a broker's message. Value is nil for a null.
type Header struct {
	Name  string  `json:"name"`
	Value *string `json:"value"`
	// IsBase64 is set for a value that is not UTF-8, and IsMasked for one that may have held a credential.
	IsBase64 bool `json:"is_base64,omitempty"`
	IsMasked bool `json:"is_masked,omitempty"`
}

// EventPage is the answer of /api/events. Next is the value of before or after for the following page.
type EventPage struct {
	Events []Record `json:"events"`
	Next   *int64   `json:"next"`
	Skipped
}

// Count is the answer of /api/count.
type Count struct {
	Count int64 `json:"count"`
	// Unmatched is given only on request, and only if the count is 0.
	Unmatched []Unmatched `json:"unmatched,omitempty"`
	Skipped
}

// Unmatched is a term of a filter that no stored event matches.
type Unmatched struct {
	Term string `json:"term"`
	// AbsentField is set if no stored event even has the term's field.
	AbsentField string `json:"absent_field,omitempty"`
	// Suggestion is the term that was probably meant.
	Suggestion string `json:"suggestion,omitempty"`
}

// Values is the answer of /api/values. With TooMany it has no values.
type Values struct {
	Values   []ValueCount `json:"values"`
	Missing  int          `json:"missing"`
	Distinct int          `json:"distinct,omitempty"`
	TooMany  bool         `json:"too_many,omitempty"`
	Min      json.Number  `json:"min,omitempty"`
	Max      json.Number  `json:"max,omitempty"`
	Skipped
}

// ValueCount is a value as text, and the number of events that have it.
type ValueCount struct {
	Value string `json:"value"`
	Count int    `json:"count"`
}

// Fields is the answer of /api/fields. TooMany says that further fields are not listed.
type Fields struct {
	Fields  []Field `json:"fields"`
	TooMany bool    `json:"too_many,omitempty"`
	Skipped
}

// Field is a field as a filter names it, the number of events that have it, and the JSON types of its values.
type Field struct {
	Name  string   `json:"name"`
	Count int      `json:"count"`
	Kinds []string `json:"kinds"`
}

// Timeline is the answer of /api/timeline.
type Timeline struct {
	Total         int64    `json:"total"`
	BucketSeconds int64    `json:"bucket_seconds"`
	Buckets       []Bucket `json:"buckets"`
	// Earlier and Later count the events of Total whose own times are too far off to be in a bucket.
	Earlier int64 `json:"earlier,omitempty"`
	Later   int64 `json:"later,omitempty"`
	Skipped
}

// Bucket counts the events in one interval of a timeline.
type Bucket struct {
	Start time.Time `json:"start"`
	Count int64     `json:"count"`
	// Counts is set if the request names a field with by. It counts the events that have each value.
	Counts map[string]int64 `json:"counts,omitzero"`
}

// Storage is the answer of /api/storage.
type Storage struct {
	Events int64 `json:"events"`
	// The two sizes are null for a caller with a visible or masked limit.
	Bytes         *int64     `json:"bytes"`
	DiskBytes     *int64     `json:"disk_bytes"`
	MaxEvents     int64      `json:"max_events"`
	MaxBytes      int64      `json:"max_bytes"`
	MaxAgeSeconds *float64   `json:"max_age_seconds"`
	Oldest        *time.Time `json:"oldest"`
	// Hidden counts the events that Clear Storage hides in the caller's browser.
	Hidden int64 `json:"hidden"`
	// HasSchemas says whether arriving events are checked against any schema.
	HasSchemas bool `json:"has_schemas"`
	// SourcesDown counts the sources that are not being read. SourceGapAt is when any source last found a gap, or nil.
	SourcesDown int        `json:"sources_down"`
	SourceGapAt *time.Time `json:"source_gap_at"`
	// RejectedAt is when the player last rejected a message that its sender would not try again, or nil.
	RejectedAt *time.Time `json:"rejected_at"`
}

// Deletion says which events to delete: those with some seqs, or those that match a filter.
type Deletion struct {
	Seqs   []int64 `json:"seqs,omitempty"`
	Filter string  `json:"filter,omitempty"`
	// All must be true if the filter is empty.
	All bool `json:"all,omitempty"`
	// Before spares the events from this seq on, such as those that arrived after a dry run.
	Before int64 `json:"before,omitempty"`
	DryRun bool  `json:"dry_run,omitempty"`
}

// Deleted is the number of events or rejected requests that were deleted, or in a dry run would be.
type Deleted struct {
	Deleted int64 `json:"deleted"`
	// Spared counts the matches that were kept, because a negated term could not read their data.
	Spared int64 `json:"spared,omitempty"`
	Skipped
}

// Rejection is a request that the sink refused.
type Rejection struct {
	ID         int64     `json:"id"`
	ReceivedAt time.Time `json:"received_at"`
	Status     int       `json:"status"`
	Reason     string    `json:"reason"`
	Hint       string    `json:"hint"`
	Source     string    `json:"source"`
	Type       string    `json:"type"`
	// Times counts the request with its repeats.
	Times int64 `json:"times"`
	// BodyCut says that some or all of the body was not stored, so a search can miss it.
	BodyCut bool `json:"body_cut"`
}

// RejectionList is the answer of /api/rejected.
type RejectionList struct {
	Rejected []Rejection `json:"rejected"`
}

// Imported is the answer of /api/import.
type Imported struct {
	Count int `json:"imported"`
}

// SeqRange is the seqs from First to Last.
type SeqRange struct {
	First int64 `json:"first"`
	Last  int64 `json:"last"`
}

// SeqRanges are ranges in rising order.
type SeqRanges []SeqRange

// Count returns the number of seqs.
func (ranges SeqRanges) Count() (count int64) {
	for _, r := range ranges {
		count += r.Last - r.First + 1
	}
	return count
}

// Skipped is part of each answer that is made from many events.
type Skipped struct {
	// Unreadable counts the events in the answer's range that damage to the store has made unreadable.
	Unreadable int64 `json:"unreadable,omitempty"`
	// Undecoded counts the events whose data the answer needs, and that could not be decoded.
	Undecoded int64 `json:"undecoded,omitempty"`
}
