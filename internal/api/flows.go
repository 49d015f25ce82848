package api

import (
	"encoding/json"
	"time"
)

// Aggregate is the answer of /api/aggregate.
type Aggregate struct {
	Groups      []Group `json:"groups"`
	TotalGroups int     `json:"total_groups"`
	// Events counts the matches, which include Duplicates.
	Events     int64 `json:"events"`
	Duplicates int64 `json:"duplicates"`
	// NotNumbers counts the values that a measure of numbers left out.
	NotNumbers int64 `json:"not_numbers"`
	Skipped
}

// Group has null in By for a field that its events lack, and in Values for a measure that it has no numbers for.
type Group struct {
	By     []*string      `json:"by"`
	Values []*json.Number `json:"values"`
}

// FlowCoverage says what became of the events that match a flow's filter.
type FlowCoverage struct {
	// Events includes the Duplicates, and those of the others that lack the key. A flow leaves both out.
	Events     int64 `json:"events"`
	Duplicates int64 `json:"duplicates"`
	WithoutKey int64 `json:"without_key"`
	Skipped
}

// Flow is the answer of /api/flow.
type Flow struct {
	Steps []FlowStep  `json:"steps"`
	Split []FlowSplit `json:"split,omitempty"`
	FlowCoverage
}

// FlowCounts counts the keys that reached a step, and those that reached only the step before.
type FlowCounts struct {
	Reached int64 `json:"reached"`
	Missing int64 `json:"missing"`
	Waiting int64 `json:"waiting"`
}

// FlowStep is one step of a flow.
type FlowStep struct {
	FlowCounts
	// TooEarly and TooLate count the missing keys that have the step's event before the previous step, or after the time limit.
	TooEarly int64 `json:"too_early"`
	TooLate  int64 `json:"too_late"`
	// Seconds is the time from the step before. It is null for the first step, and for one that no key reached.
	Seconds *Seconds `json:"seconds"`
}

// Seconds describes the times between two events.
type Seconds struct {
	P50 float64 `json:"p50"`
	P95 float64 `json:"p95"`
	Max float64 `json:"max"`
}

// FlowSplit counts the keys whose first event has a value. The value is empty if that event lacks the field.
type FlowSplit struct {
	Value string       `json:"value"`
	Steps []FlowCounts `json:"steps"`
}

// Missing returns the number of keys that miss any step.
func (s FlowSplit) Missing() (missing int64) {
	for _, step := range s.Steps {
		missing += step.Missing
	}
	return missing
}

// FlowKeys is the answer of /api/flow/keys.
type FlowKeys struct {
	Keys  []FlowKey `json:"keys"`
	Total int       `json:"total"`
	Skipped
}

// FlowKey is a key, with the seq and the own time of the event with which it reached the step asked for, or else the one before.
type FlowKey struct {
	Key  string    `json:"key"`
	Seq  int64     `json:"seq"`
	Time time.Time `json:"time"`
}

// FlowMap is the answer of /api/flow/map.
type FlowMap struct {
	Nodes []FlowNode `json:"nodes"`
	Edges []FlowEdge `json:"edges"`
	Keys  int        `json:"keys"`
	FlowCoverage
}

// FlowNode counts the events of a type or a source, and the keys that start and end with one.
type FlowNode struct {
	Name   string `json:"name"`
	Count  int64  `json:"count"`
	Starts int64  `json:"starts"`
	Ends   int64  `json:"ends"`
}

// FlowEdge counts how often one node directly follows another within a key.
type FlowEdge struct {
	From    string  `json:"from"`
	To      string  `json:"to"`
	Count   int64   `json:"count"`
	Seconds Seconds `json:"seconds"`
}
