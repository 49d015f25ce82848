package tasks

import (
	"context"
	"time"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/store"
)

const (
	defaultBatchSize = 100
	maxBatchSize     = 10_000
	maxRetries       = 10
)

// Delivery holds the fields that generator and replay requests share, as they were typed.
type Delivery struct {
	Gateway, Mode, BatchSize, OnError, Retries string
}

func (d *Delivery) fields() []field {
	return []field{
		textField("event_gateway", &d.Gateway), textField("mode", &d.Mode), valueField("batch_size", &d.BatchSize),
		textField("on_error", &d.OnError), valueField("retries", &d.Retries),
	}
}

// plan is a validated request: what a task sends, and on which schedule.
type plan struct {
	kind api.TaskKind
	// eventType is the type of the events, if they all have the same one.
	eventType string
	total     int
	// totalFieldName is the field that shows the error if total exceeds the caller's limit.
	totalFieldName string

	mode event.Mode
	// eventsPerSend is the maximum number of events in one request to the gateway.
	eventsPerSend, concurrency, retries int
	stopOnError                         bool
	// maxBurst is the most events that a worker may have in progress at once, if the sender is a transport.Pipeliner.
	// It is zero if each event must wait for the one before.
	maxBurst int
	// isPaced means that requests are due at fixed times.
	isPaced bool
	// tracksRoundTrip means that the events get ids by which they are recognised when they reach the sink.
	tracksRoundTrip bool
	// keepsReplies stores the events that the gateway answers with. keepsExchange puts the only request into the report.
	keepsReplies, keepsExchange bool
	// targetRate is the scheduled number of events per second, or zero if the rate is not constant.
	targetRate float64

	// quotable is the stored events that a gateway's response may quote.
	quotable store.Quotable

	// open returns a function that gives the groups of events in order, and one that releases its resources.
	open func(ctx context.Context, taskID string) (next func(first, limit int) (eventGroup, error), cleanup func())
}

// eventGroup is the events that are sent in one request, or in one burst.
type eventGroup struct {
	// first is the position of the group's first event in the task, counted from 1.
	first, count int
	// offset is the time from the start of the task until the request is due.
	offset time.Duration
	// event builds one of the events just before it is sent. id is empty unless the task tracks its round trip.
	event func(index int, id string, now time.Time) (event.Received, error)

	// The other fields are set only by a replay.
	seqs []int64
	// keys are those whose order must be kept.
	keys []string
	// failure says why the group's one event cannot be sent.
	failure    string
	notCarried []string
	// check is called when the group is due. An error ends the task.
	check func() error
}

// seq returns the seq of the group's first event, or 0 if that is not a stored one.
func (g eventGroup) seq() int64 {
	if len(g.seqs) == 0 {
		return 0
	}
	return g.seqs[0]
}

func (d Delivery) plan(problems *fieldErrors, moreModes ...string) plan {
	modes := append([]string{string(event.Structured), string(event.Binary), string(event.Batch)}, moreModes...)
	p := plan{
		mode:          event.Mode(problems.oneOf("mode", d.Mode, modes...)),
		eventsPerSend: int(problems.wholeNumber("batch_size", d.BatchSize, defaultBatchSize, 1, maxBatchSize)),
		stopOnError:   problems.oneOf("on_error", d.OnError, "stop", "continue") == "stop",
		retries:       int(problems.wholeNumber("retries", d.Retries, 0, 0, maxRetries)),
		concurrency:   1,
	}
	if p.mode != event.Batch {
		p.eventsPerSend = 1
	}
	return p
}

func seconds(count float64) time.Duration {
	return time.Duration(min(count, 1e9) * float64(time.Second))
}
