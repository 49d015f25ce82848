package cli

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/client"
)

const maxFailuresShown = 5

// followTask shows a task's progress, and then its outcome.
func (s *session) followTask(ctx context.Context, id string, roundTrip bool, returnTimeout time.Duration) error {
	result, err := s.player.AwaitTask(ctx, id, client.Await{
		RoundTrip: roundTrip, ReturnTimeout: returnTimeout, Progress: s.showTaskProgress, Notice: s.notice,
	})
	task := result.Task
	switch {
	case err != nil:
		return err
	case result.Outcome == client.InterruptedWaiting:
		return failed("interrupted when %d of %s had returned", task.RoundTrip.Returned, pluralize(task.Sent, "event"))
	case result.Outcome == client.InterruptedSending:
		return failed("interrupted. %s.", result.Cancellation)
	case result.Outcome == client.LeftRunning:
		return failed("interrupted, but task %s could not be cancelled and is still running: %s", id, result.Cancellation)
	}
	if task.Notice != "" {
		s.notice(task.Notice)
	}
	s.showReplies(ctx, task.Replies)
	s.showNotCarried(task.NotCarried)
	if result.Outcome == client.NotAllSent {
		return sendFailure(task)
	}
	s.succeed("Sent %s in %s.", pluralize(task.Sent, "event"), task.FinishedAt.Sub(task.StartedAt).Round(time.Millisecond))
	if result.Outcome == client.NotAllReturned {
		return roundTripFailure(task)
	}
	if roundTrip {
		s.showRoundTrip(task)
	}
	return nil
}

// showReplies prints the first replies. The send has its outcome already, so nothing here changes the exit code.
func (s *session) showReplies(ctx context.Context, replies api.Replies) {
	out, shown := printFlags{}.printer(s.console), 0
	for _, seq := range replies.Seqs {
		if record, err := s.player.Event(ctx, seq); err == nil && out.print(record) == nil {
			shown++
		}
	}
	if replies.Kept > shown {
		s.say("The gateway replied with %s in all.", pluralize(replies.Kept, "event"))
	}
	if replies.Lost > 0 {
		s.warn("The events of %s were not kept: %s.", pluralize(replies.Lost, "response"), replies.Reason)
	}
}

func (c *console) showTaskProgress(task api.Task) {
	if task.Status.Finished() {
		returned := task.RoundTrip.Returned
		c.progress(int64(returned), int64(task.Sent), fmt.Sprintf("%d of %d returned", returned, task.Sent))
		return
	}
	text := fmt.Sprintf("%d of %d sent, %.0f/s", task.Sent, task.Total, task.Rate)
	if task.Failed > 0 {
		text += fmt.Sprintf(", %d failed", task.Failed)
	}
	c.progress(int64(task.Sent+task.Failed), int64(task.Total), text)
}

func (c *console) showRoundTrip(task api.Task) {
	trip := task.RoundTrip
	if trip.Duplicates > 0 {
		c.warn("%s came back too.", pluralize(trip.Duplicates, "duplicate"))
	}
	c.succeed("%d of %d returned. The round trip took %.1f ms at the median, and %.1f ms at most.",
		trip.Returned, task.Sent, trip.Latency.P50, trip.Latency.Max)
}

func roundTripFailure(task api.Task) *failure {
	trip := task.RoundTrip
	verdict := failed("%d of %s returned, and %d did not", trip.Returned, pluralize(task.Sent, "event"), trip.Missing)
	if trip.Note != "" {
		verdict.details = []string{trip.Note}
	}
	return verdict
}

func sendFailure(task api.Task) *failure {
	verdict := failed("%d of %s sent, and %d failed", task.Sent, pluralize(task.Total, "event"), task.Failed)
	if task.CountsAreMinimums {
		verdict.message = "at least " + verdict.message
	}
	if task.Status == api.Cancelled {
		verdict.message += ": the task was cancelled by " + task.CancelledBy
	} else if task.Error != nil && (len(task.Failures) != 1 || !strings.HasSuffix(*task.Error, task.Failures[0].Cause)) {
		verdict.message += ": " + *task.Error
	}
	verdict.details = describeFailures(task.Failures)
	return verdict
}

func describeFailures(failures []api.Failure) (lines []string) {
	for _, f := range failures[:min(len(failures), maxFailuresShown)] {
		line := fmt.Sprintf("  event %d: %s: %s", cmp.Or(f.Seq, int64(f.Event)), f.Cause, f.Answer)
		lines = append(lines, strings.TrimSuffix(line, ": "))
	}
	if len(failures) > maxFailuresShown {
		lines = append(lines, fmt.Sprintf("  Only the first %d failures are listed.", maxFailuresShown))
	}
	return lines
}

func (c *console) showNotCarried(notes []string) {
	for _, note := range notes {
		c.warn("Left out: %s.", note)
	}
}
