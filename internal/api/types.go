package api

import "time"

// TypeList is the answer of /api/types. TooMany says that further types are not listed.
type TypeList struct {
	Types   []Type `json:"types"`
	TooMany bool   `json:"too_many,omitempty"`
	Skipped
}

// Type describes the events of one type. Invalid counts those that break their schema, and the times are of arrival.
type Type struct {
	Type           string    `json:"type"`
	Count          int64     `json:"count"`
	Invalid        int64     `json:"invalid"`
	Sources        []string  `json:"sources"`
	TooManySources bool      `json:"too_many_sources,omitempty"`
	FirstSeen      time.Time `json:"first_seen"`
	LastSeen       time.Time `json:"last_seen"`
}
