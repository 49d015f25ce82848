package api

import "encoding/json"

// DryRun is the answer of /api/replay with dry_run.
type DryRun struct {
	// Count is the number of events that were chosen, and Failed how many of them could not be sent.
	Count  int `json:"count"`
	Failed int `json:"failed"`
	// Topics counts the others by their topic. It is empty for an HTTP gateway.
	Topics     map[string]int `json:"topics"`
	Samples    []Sample       `json:"samples"`
	Failures   []Failure      `json:"failures"`
	NotCarried []string       `json:"not_carried"`
	// Undecoded counts the events that a replay's filter could not look into.
	Undecoded int64 `json:"undecoded,omitempty"`
}

// Sample is what a replay would do with one of its first events.
type Sample struct {
	Seq     int64    `json:"seq"`
	Topic   string   `json:"topic,omitempty"`
	Changes []Change `json:"changes"`
	// Error says why the event would fail.
	Error string `json:"error,omitempty"`
}

// Change is one edit of an event. Before is absent for a new field, and After for a removed one.
type Change struct {
	Field  string          `json:"field"`
	Before json.RawMessage `json:"before,omitempty"`
	After  json.RawMessage `json:"after,omitempty"`
}
