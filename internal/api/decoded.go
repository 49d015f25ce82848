package api

import "encoding/json"

// Decoded is what a schema has made of an event's bytes. It has either Data or Error.
type Decoded struct {
	Format string          `json:"format"`
	Schema string          `json:"schema"`
	Data   json.RawMessage `json:"data,omitempty"`
	Error  string          `json:"error,omitempty"`
	// Pending says that the player tries again by itself.
	Pending bool `json:"pending,omitempty"`
}

// Redecoded is the answer of /api/events/decode: how many events have changed, and how many could still not be decoded.
type Redecoded struct {
	Changed   int64 `json:"changed"`
	Undecoded int64 `json:"undecoded"`
}
