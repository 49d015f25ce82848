package api

import (
	"encoding/json"
	"time"
)

// Stats is how the player is doing. The counts since its start, and the memory, are of this process.
type Stats struct {
	Version       string    `json:"version"`
	StartedAt     time.Time `json:"started_at"`
	Rate          float64   `json:"events_per_second"`
	Received      int64     `json:"events_received"`
	Rejected      int64     `json:"requests_rejected"`
	Events        int64     `json:"events"`
	Bytes         *int64    `json:"bytes"`
	Unindexed     int64     `json:"unindexed_events"`
	DatabaseBytes *int64    `json:"database_bytes"`
	Tasks         int       `json:"active_tasks"`
	Sent          int64     `json:"task_events_sent"`
	Failed        int64     `json:"task_events_failed"`
	Clients       int       `json:"active_clients"`
	MemoryBytes   int64     `json:"memory_bytes"`
	Goroutines    int       `json:"goroutines"`
	Erasure       Erasure   `json:"erasure"`
	// UnreadableSeqs are the events that damage to the store has made unreadable.
	UnreadableSeqs SeqRanges `json:"unreadable_seqs,omitempty"`
	Skipped
}

// The states of an Erasure.
const (
	ErasureDone    = "done"
	ErasurePending = "pending"
	ErasureWaiting = "waiting"
	ErasureFailed  = "failed"
)

// Erasure says whether what has been deleted or has expired is gone from the database.
type Erasure struct {
	State string `json:"state"`
	// Reason and Since are set while it is waiting or has failed.
	Reason string    `json:"reason,omitempty"`
	Since  time.Time `json:"since,omitzero"`
}

// RetentionChange is the answer to a change of the retention limits, or to its dry run.
type RetentionChange struct {
	Message string `json:"message"`
	Removed int64  `json:"removed"`
}

// Connection is an open stream.
type Connection struct {
	ID      string    `json:"client_id"`
	User    string    `json:"user"`
	Path    string    `json:"path"`
	Address string    `json:"address"`
	Since   time.Time `json:"since"`
	// Lag is how many events it has yet to deal with.
	Lag int64 `json:"lag"`
}

// ConnectionList is the answer of /api/sse/stats.
type ConnectionList struct {
	Total   int          `json:"total_clients"`
	Clients []Connection `json:"clients"`
}

// AuditEntry says who did what, and when.
type AuditEntry struct {
	ID      int64     `json:"id"`
	At      time.Time `json:"at"`
	Who     string    `json:"who"`
	WhoID   string    `json:"who_id"`
	Address string    `json:"address"`
	Action  string    `json:"action"`
	Detail  string    `json:"detail"`
}

// AuditPage is the answer of /api/audit. Next is the value of before for the following page.
type AuditPage struct {
	Entries []AuditEntry `json:"entries"`
	Next    *int64       `json:"next"`
}

// ArchivedRejection is a line of rejected.ndjson in the storage archive.
type ArchivedRejection struct {
	ReceivedAt time.Time `json:"received_at"`
	Status     int       `json:"status"`
	Reason     string    `json:"reason"`
	Sender     string    `json:"sender"`
	Request    string    `json:"request"`
	Body       []byte    `json:"body_base64"`
	Times      int64     `json:"times"`
	BadEvent   string    `json:"bad_event,omitempty"`
}

// ArchivedTemplate is a line of templates.ndjson in the storage archive.
type ArchivedTemplate struct {
	Template
	Request json.RawMessage `json:"request"`
}
