package api

import (
	"fmt"
	"regexp"
	"slices"
	"time"
)

// IdempotencyKey is the header with which a request to start a task can be repeated without starting another.
const IdempotencyKey = "Idempotency-Key"

// TaskStatus is where a task stands.
type TaskStatus string

// The statuses. The last three are final.
const (
	Pending   TaskStatus = "Pending"
	Running   TaskStatus = "Running"
	Completed TaskStatus = "Completed"
	Failed    TaskStatus = "Failed"
	Cancelled TaskStatus = "Cancelled"
)

// Finished reports whether the status is final.
func (s TaskStatus) Finished() bool { return s != Pending && s != Running }

// TaskKind is where a task's events come from.
type TaskKind string

// The kinds.
const (
	Generated TaskKind = "generate"
	Replayed  TaskKind = "replay"
)

// Task is a task at one moment. The API gives it, and the store keeps it, as JSON.
type Task struct {
	ID       string     `json:"id"`
	Kind     TaskKind   `json:"kind"`
	Status   TaskStatus `json:"status"`
	Progress int        `json:"progress"`
	// Error says why a task failed.
	Error   *string `json:"error"`
	Owner   string  `json:"owner"`
	OwnerID string  `json:"owner_id"`
	// OwnerMayCancel is the limit cancel_own_tasks, as it was for this task.
	OwnerMayCancel bool `json:"cancel_own_tasks"`
	// OwnerLimits identifies the limits visible and masked that the owner had at the start.
	OwnerLimits string `json:"owner_limits,omitempty"`
	// Gateway has its credentials masked.
	Gateway     string `json:"gateway"`
	GatewayName string `json:"gateway_name"`
	EventType   string `json:"event_type"`

	Total int `json:"total"`
	// Sent counts the events that were answered with 2xx.
	Sent    int `json:"sent"`
	Failed  int `json:"failed"`
	Retries int `json:"retries"`
	// Rate is the events sent in a second, over the whole task.
	Rate float64 `json:"rate"`
	// Latency runs from when a request was due to its last answer. Service is the time of each attempt.
	Latency Latency `json:"latency_ms"`
	Service Latency `json:"service_ms"`
	// Behind is the latest that any request went out, in milliseconds.
	Behind float64 `json:"behind_ms"`
	// Notice says in words why the task is slower than was asked.
	Notice      string      `json:"notice"`
	StatusCodes map[int]int `json:"status_codes"`
	Failures    []Failure   `json:"failures"`
	// NotCarried names the parts of the original messages that a replay has left out, each with the reason.
	NotCarried []string `json:"not_carried,omitempty"`
	// ResponsesRemoved means that the failures have lost their details, because events were deleted or have expired.
	ResponsesRemoved bool      `json:"responses_removed,omitempty"`
	RoundTrip        RoundTrip `json:"round_trip"`
	Replies          Replies   `json:"replies,omitzero"`
	// Exchange is set for a task that generates one event. It is removed as the failures' details are.
	Exchange *Exchange `json:"exchange,omitempty"`
	// WaitingSeconds is how long requests have been in progress without any answer, once that is a second or more.
	WaitingSeconds int `json:"waiting_seconds,omitempty"`
	// CountsAreMinimums says that the task's process died, so more may have been sent than was last saved.
	CountsAreMinimums bool `json:"counts_are_minimums,omitempty"`

	StartedAt   time.Time `json:"started_at"`
	FinishedAt  time.Time `json:"finished_at,omitzero"`
	CancelledBy string    `json:"cancelled_by,omitempty"`
}

// Latency is percentiles of a time, in milliseconds.
type Latency struct {
	P50  float64 `json:"p50"`
	P75  float64 `json:"p75"`
	P90  float64 `json:"p90"`
	P99  float64 `json:"p99"`
	P999 float64 `json:"p999"`
	Max  float64 `json:"max"`
}

// Failure is one request that was not answered with 2xx.
type Failure struct {
	// Event counts from 1. In a batch it is the first.
	Event int `json:"event"`
	// Seq is that of a replayed event.
	Seq int64 `json:"seq,omitempty"`
	// Status is 0 if there was no answer.
	Status int    `json:"status"`
	Cause  string `json:"cause"`
	// Answer is the start of the gateway's body.
	Answer string `json:"answer"`
}

// Place names the event: a stored one by its seq, and a generated one by its position.
func (f Failure) Place() string {
	if f.Seq > 0 {
		return fmt.Sprint("event ", f.Seq)
	}
	return fmt.Sprintf("event %d of the task", f.Event)
}

// RoundTrip is what has come back to the sink of a task's events.
type RoundTrip struct {
	// Tracked is false for a replay with the same ids, whose events cannot be told from the originals.
	Tracked bool `json:"tracked"`
	// Returned counts distinct events, Duplicates their extra copies, and Missing those sent and not yet back.
	Returned   int     `json:"returned"`
	Missing    int     `json:"missing"`
	Duplicates int     `json:"duplicates"`
	Latency    Latency `json:"latency_ms"`
	// Note says what was seen instead of the missing events, if anything was. NoteSeq is the first such event.
	Note    string `json:"note,omitempty"`
	NoteSeq int64  `json:"note_seq,omitempty"`
	// Until is when the counting ends. It is set when the task does.
	Until time.Time `json:"counting_until,omitzero"`
}

// IsLive reports whether the report can still change.
func (t *Task) IsLive() bool { return !t.Status.Finished() || time.Now().Before(t.RoundTrip.Until) }

// AwaitsReturns reports whether events that were sent have not come back, and would still be counted.
func (t *Task) AwaitsReturns() bool { return t.RoundTrip.Missing > 0 && t.IsLive() }

// errorAtEvent matches the error of a task that a failed send has stopped, and gives its Place and its cause.
var errorAtEvent = regexp.MustCompile(`(?s)^(event \d+(?: of the task)?): (.*)`)

// HideResponses drops whatever in the failures may quote an event. That is a response's body, and a cause without an HTTP
// status, which may be a broker's own words or name the value that could not be sent.
func (t *Task) HideResponses() {
	// The cause may have been a timeout, and "not delivered" would invite a duplicate.
	const plainCause = "the delivery was not confirmed, so the gateway may or may not have the event"
	t.Failures, t.Exchange, t.NotCarried = slices.Clone(t.Failures), nil, nil
	for i := range t.Failures {
		t.Failures[i].Answer = ""
		if t.Failures[i].Status == 0 {
			t.Failures[i].Cause = plainCause
		}
	}
	if t.Error == nil {
		return
	}
	parts := errorAtEvent.FindStringSubmatch(*t.Error)
	if parts != nil && !slices.ContainsFunc(t.Failures, func(failure Failure) bool { return failure.Cause == parts[2] }) {
		t.Error = new(parts[1] + ": " + plainCause)
	}
}

// RemoveResponses is like HideResponses, and notes in the report that the responses are gone for good.
func (t *Task) RemoveResponses() {
	t.HideResponses()
	t.ResponsesRemoved = len(t.Failures) > 0
}

// TaskList is the answer of /api/tasks.
type TaskList struct {
	Active   map[string]Task `json:"active_tasks"`
	Finished []Task          `json:"finished_tasks"`
}

// TaskStarted is the answer of /api/generate and /api/replay.
type TaskStarted struct {
	Status  string `json:"status"`
	Message string `json:"message"`
	TaskID  string `json:"task_id"`
	// Undecoded counts the events that a replay's filter could not look into.
	Undecoded int64 `json:"undecoded,omitempty"`
}

// TaskCancelled is the answer to cancelling one task.
type TaskCancelled struct {
	Message string `json:"message"`
	TaskID  string `json:"task_id"`
}

// TasksCancelled is the answer to cancelling all tasks.
type TasksCancelled struct {
	Message string `json:"message"`
	Count   int    `json:"tasks_cancelled"`
}

// Gateway is a destination for events. Its URL has its credentials masked.
type Gateway struct {
	Key  string `json:"key"`
	Name string `json:"name"`
	URL  string `json:"url"`
}

// GatewayList is the answer of /api/gateways.
type GatewayList struct {
	Gateways []Gateway `json:"gateways"`
}

// Template describes a saved form of the generator, without its content.
type Template struct {
	OwnerID string    `json:"owner_id"`
	Name    string    `json:"name"`
	SavedAt time.Time `json:"saved_at"`
	Bytes   int64     `json:"bytes"`
}

// TemplateList is the answer of /api/templates.
type TemplateList struct {
	Templates []Template `json:"templates"`
}

// MaxDataBytes is the most data that a generated event may have.
const MaxDataBytes = 1 << 20
