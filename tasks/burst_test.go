package tasks

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/transport"
)

// scriptedPipeliner notes each burst, and fails the one with a number in a way that is worth a retry.
type scriptedPipeliner struct {
	transport.Sender
	failing      int
	sizes, bytes []int
}

func (s *scriptedPipeliner) SendEach(_ context.Context, events []event.Received) []transport.Result {
	results, bytes := make([]transport.Result, len(events)), 0
	for i := range events {
		bytes += len(events[i].JSON)
		if len(s.sizes)+1 == s.failing {
			results[i] = transport.Result{Failure: "not now", Retryable: true}
		}
	}
	s.sizes, s.bytes = append(s.sizes, len(events)), append(s.bytes, bytes)
	return results
}

func sendInBursts(t *testing.T, request Request, sender *scriptedPipeliner) api.Task {
	t.Helper()
	request.Source, request.Type, request.Delay = "/s", "t", "0"
	var problems fieldErrors
	p := pacer{plan: request.plan(&problems), sender: sender, rateLimiter: &rateLimiter{}, notifyProgress: func() {}}
	if err := problems.err(); err != nil {
		t.Fatal(err)
	}
	report := api.Task{ID: event.NewTaskID(""), Total: p.total}
	p.task = &activeTask{concurrency: 1, report: report, tracker: newRoundTripTracker(report.ID)}
	p.task.quotesLostEvents = func() bool { return false }
	_ = p.sendAll(t.Context()) // The report has the counts.
	return p.task.snapshot()
}

func TestAFailedBurstIsRetriedAsAWhole(t *testing.T) {
	for delivery, want := range map[Delivery]string{
		{Retries: "1"}:        "[1 2 4 8 8 15] 30 0 1",
		{}:                    "[1 2 4 8] 7 8 0",
		{OnError: "continue"}: "[1 2 4 8 1 2 4 8] 22 8 0",
	} {
		sender := &scriptedPipeliner{failing: 4}
		report := sendInBursts(t, Request{Delivery: delivery, Iterations: "30"}, sender)
		if got := fmt.Sprint(sender.sizes, report.Sent, report.Failed, report.Retries); got != want {
			t.Errorf("with %+v, the bursts, sent, failed and retries are %s, want %s", delivery, got, want)
		}
	}
}

func TestABurstEndsAtItsSizeLimit(t *testing.T) {
	const large = 200 << 10
	sender := &scriptedPipeliner{}
	data := "{{pick a " + strings.Repeat("x", large) + "}}"
	report := sendInBursts(t, Request{Iterations: "200", Template: true, ContentType: "text/plain", Data: data}, sender)
	if report.Sent != 200 {
		t.Errorf("%d events were sent", report.Sent)
	}
	for _, bytes := range sender.bytes {
		if bytes > maxBurstBytes+large+1000 {
			t.Errorf("a burst has %d bytes", bytes)
		}
	}
}

func TestABurstIsSplitWhereItsResultsDiffer(t *testing.T) {
	accepted, refused := transport.Result{}, transport.Result{Failure: "no"}
	burst := []stretch{{first: 1, events: make([]event.Received, 4)}, {first: 9, events: make([]event.Received, 2)}}
	var got []string
	for _, part := range splitByResult(burst, []transport.Result{accepted, accepted, refused, accepted, accepted, refused}) {
		got = append(got, fmt.Sprint(part.first, "+", len(part.events), part.result.Failure))
	}
	if want := "[1+2 3+1no 4+1 9+1 10+1no]"; fmt.Sprint(got) != want {
		t.Errorf("the stretches are %s, want %s", got, want)
	}
}
