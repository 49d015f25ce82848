// Package tasks runs the generator's work in the background: plan, pace, send, report, cancel.
package tasks

import "time"

// Status is where a task stands.
type Status string

// The statuses. The last three are final.
const (
	Pending   Status = "Pending"
	Running   Status = "Running"
	Completed Status = "Completed"
	Failed    Status = "Failed"
	Cancelled Status = "Cancelled"
)

// Finished reports whether the status is final.
func (s Status) Finished() bool { return s != Pending && s != Running }

// Report is a task at one moment. The API gives it, and the store keeps it, as JSON.
type Report struct {
	ID       string `json:"id"`
	Status   Status `json:"status"`
	Progress int    `json:"progress"`
	// Error says why a task failed.
	Error   *string `json:"error"`
	Owner   string  `json:"owner"`
	OwnerID string  `json:"owner_id"`
	// Gateway has its credentials masked.
	Gateway   string `json:"gateway"`
	EventType string `json:"event_type"`

	Total int `json:"total"`
	// Sent counts the events that were answered with 2xx.
	Sent   int `json:"sent"`
	Failed int `json:"failed"`
	// Rate is events a second, over the whole run.
	Rate        float64     `json:"rate"`
	Latency     Latency     `json:"latency_ms"`
	StatusCodes map[int]int `json:"status_codes"`
	Failures    []Failure   `json:"failures"`

	StartedAt   time.Time `json:"started_at"`
	FinishedAt  time.Time `json:"finished_at,omitzero"`
	CancelledBy string    `json:"cancelled_by,omitempty"`
}

// Latency is the time from sending an event to its answer, in milliseconds.
type Latency struct {
	P50 float64 `json:"p50"`
	P99 float64 `json:"p99"`
	Max float64 `json:"max"`
}

// Failure is one event that was not answered with 2xx.
type Failure struct {
	// Event counts from 1.
	Event int `json:"event"`
	// Status is 0 if there was no answer.
	Status int    `json:"status"`
	Cause  string `json:"cause"`
	// Answer is the start of the gateway's body.
	Answer string `json:"answer"`
}
