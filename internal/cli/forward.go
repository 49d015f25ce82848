package cli

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/transport"
	"cloudevent-player/internal/transport/httptransport"
	"cloudevent-player/internal/wait"
)

const (
	firstRetryPause = 100 * time.Millisecond
	maxRetryPause   = 2 * time.Second
)

type forwardCommand struct {
	playerFlags
	Filter    []string   `arg:"" sep:"none" help:"A filter, as in the search box. An empty one matches every event."`
	To        string     `required:"" placeholder:"URL" help:"The service that gets the events."`
	Timeout   duration   `default:"30s" help:"How long the service may take for one event."`
	RetryFor  duration   `default:"1m" help:"How long to retry an event after no answer, 408, 429 or 5xx."`
	KeepGoing bool       `help:"Report an event that the service does not accept and go on, instead of stopping."`
	Range     rangeFlags `embed:""`
	Print     printFlags `embed:""`
}

func (*forwardCommand) Help() string {
	return `It posts one event at a time, in order and in structured mode, and prints each one that the service accepts. It skips
an event with a field that is masked for you. It runs until you press Ctrl+C, or exits with 1 at an event that it cannot deliver.

Examples:

	cloudevent-player forward 'type:com.shop.order.*' --to http://localhost:3000/events
	cloudevent-player forward '' --to http://localhost:3000/events --last 10m --keep-going`
}

func (c *forwardCommand) run(ctx context.Context, s *session) error {
	if err := c.check(s.credentials.Server); err != nil {
		return err
	}
	// The sender has its own connections and headers, so the player's token cannot reach the service.
	sender, err := httptransport.NewSender(transport.Target{
		URL: c.To, Mode: event.Structured, Timeout: time.Duration(c.Timeout), Concurrency: 1,
	})
	if err != nil {
		return err
	}
	defer func() { _ = sender.Close() }()
	selection := c.Range.fromNow(c.Filter)
	selection.Structured = true
	cursor, err := s.openCursor(ctx, selection)
	if err != nil {
		return err
	}

	s.message(dim, fmt.Sprintf("Forwarding events from %s to %s", s.credentials.Server, event.MaskURL(c.To)))
	f := &forwarder{forwardCommand: c, out: c.Print.printer(s.console), sender: sender}
	err = cursor.Follow(ctx, s.visitor(func(record api.Record) error { return f.forward(ctx, record) }))
	s.say("Forwarded %s, skipped %d. To go on from here, add --after %d.",
		pluralize(f.sent, "event"), f.masked+f.failed, cursor.Seq())
	switch {
	case ctx.Err() == nil:
		return err
	case f.failed > 0:
		return failed("%s could not be delivered", pluralize(f.failed, "event"))
	}
	return nil
}

func (c *forwardCommand) check(server *url.URL) error {
	target, err := url.Parse(c.To)
	switch {
	case err != nil || target.Scheme != "http" && target.Scheme != "https" || target.Hostname() == "":
		return errors.New("--to must be an http or https URL, such as http://localhost:3000/events")
	case c.Timeout == 0:
		return errors.New("--timeout must be more than 0")
	}
	hostOf := strings.NewReplacer("localhost", "127.0.0.1").Replace
	sinkPaths := []string{server.Path, server.Path + "/events/pub"}
	if hostOf(target.Host) == hostOf(server.Host) && slices.Contains(sinkPaths, strings.TrimRight(target.Path, "/")) {
		return errors.New("--to is this player's own sink, so each event would be forwarded again without end")
	}
	return nil
}

type forwarder struct {
	*forwardCommand
	out                  *printer
	sender               transport.Sender
	sent, masked, failed int
}

func (f *forwarder) forward(ctx context.Context, record api.Record) error {
	received := event.Received{Event: event.Parse(string(record.Event)), Mode: event.Structured, Masked: record.Masked}
	name := fmt.Sprintf("event %d (id %s)", record.Seq, cell(received.ID, maxCellLength))
	if len(record.Masked) > 0 {
		f.masked++
		f.out.warn("Skipped %s, because it has fields that are masked for you: %s", name, strings.Join(record.Masked, ", "))
		return nil
	}
	result := f.deliver(ctx, name, received)
	switch {
	case !result.Failed():
		f.sent++
		// The service is what this command is for, so it goes on if nobody reads its output.
		if err := f.out.print(record); !errors.Is(err, errOutputClosed) {
			return err
		}
	case ctx.Err() != nil:
		return ctx.Err()
	case f.KeepGoing:
		f.failed++
		f.out.warn("Skipped %s: %s", name, describeResult(result))
	default:
		return failed("could not deliver %s: %s", name, describeResult(result))
	}
	return nil
}

// deliver returns the result of the last attempt.
func (f *forwarder) deliver(ctx context.Context, name string, received event.Received) transport.Result {
	deadline := time.Now().Add(time.Duration(f.RetryFor))
	for failures := 0; ; failures++ {
		result := f.sender.Send(ctx, []event.Received{received})
		pause := max(wait.Backoff(failures, firstRetryPause, maxRetryPause), result.RetryAfter)
		if !result.Failed() || !result.Retryable || ctx.Err() != nil || time.Until(deadline) < pause {
			return result
		}
		if failures == 0 {
			f.out.warn("Retrying %s for up to %s: %s", name, f.RetryFor, describeResult(result))
		}
		wait.Pause(ctx, pause)
	}
}

func describeResult(result transport.Result) string {
	cause := strings.Replace(result.Failure, "the gateway", "the service", 1)
	if strings.HasPrefix(cause, "bad certificate") {
		cause, _, _ = strings.Cut(cause, ";") // The rest is advice about the server's policy file.
	}
	if result.Response != "" {
		cause += ": " + result.Response
	}
	return cause
}
