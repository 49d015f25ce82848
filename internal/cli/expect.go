package cli

import (
	"context"
	"errors"
	"fmt"
	"time"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/client"
	"cloudevent-player/internal/event"
)

type expectCommand struct {
	playerFlags
	Filter  []string   `arg:"" sep:"none" help:"A filter, as in the search box."`
	Count   *int64     `placeholder:"1" xor:"count" help:"How many events must match."`
	None    bool       `xor:"count" help:"Watch for the whole timeout, and fail at the first match."`
	Timeout duration   `default:"30s" help:"How long to wait. With 0, only the stored events count."`
	Range   rangeFlags `embed:""`
	Print   printFlags `embed:""`
}

func (*expectCommand) Help() string {
	return `Stored events count too, unless --after or --last leaves them out. It prints the matches, and exits with 0 if the
expectation holds, 1 if it fails, and 2 if that cannot be told.

Examples:

	cloudevent-player expect "type:com.shop.order.placed data.order.id:$ORDER_ID"
	cloudevent-player expect 'type:com.shop.payment.*' --count 3 --last 1m --timeout 2m
	cloudevent-player expect --none is:invalid --timeout 10s`
}

func (c *expectCommand) run(ctx context.Context, s *session) error {
	expected := client.Expectation{Count: 1, Timeout: time.Duration(c.Timeout)}
	switch {
	case c.None:
		expected.Count = 0
	case c.Count != nil && *c.Count < 1:
		return errors.New("--count must be 1 or more; use --none to expect no event")
	case c.Count != nil:
		expected.Count = *c.Count
	}
	selection := c.Range.stored(c.Filter)
	cursor, err := s.openCursor(ctx, selection)
	if err != nil {
		return err
	}
	verdict, err := cursor.Expect(ctx, expected, s.visitor(c.matchPrinter(s, expected.Count)))

	var report *failure
	switch {
	case err != nil:
		return err
	case verdict.Holds && c.None:
		s.noteMisspelt(ctx, selection.Filter)
		s.succeed("No event matched within %s.", c.Timeout)
		return nil
	case verdict.Holds:
		s.succeed("%s matched.", pluralize(expected.Count, "event"))
		return nil
	case c.None:
		e := event.Parse(string(verdict.Last.Event))
		report = failed("expected no match, but event %d matches: type %s, source %s, id %s",
			verdict.Last.Seq, cell(e.Type, 200), cell(e.Source, 200), cell(e.ID, 200))
		if s.stdout.terminal == nil { // On a terminal, the event's row shows them already.
			report.details = describeViolations(verdict.Last)
		}
	default:
		report = failed("expected %s within %s, but %d matched", pluralize(expected.Count, "event"), c.Timeout, verdict.Matched)
		for _, term := range s.unmatched(ctx, selection.Filter) {
			report.details = append(report.details, describeUnmatched(term))
		}
	}
	report.details = append(report.details, describeTermCounts(ctx, cursor)...)
	return report
}

// matchPrinter shows the progress, and returns a function that prints a match and shows it again.
func (c *expectCommand) matchPrinter(s *session, wanted int64) func(api.Record) error {
	out, matched := c.Print.printer(s.console), int64(0)
	showProgress := func() {
		if c.None && matched == 0 {
			s.progress(0, 0, fmt.Sprintf("Watching for %s", c.Timeout))
		} else if matched < wanted {
			s.progress(matched, wanted, fmt.Sprintf("%d of %d matched; waiting up to %s", matched, wanted, c.Timeout))
		}
	}
	showProgress()
	return func(record api.Record) error {
		// The exit code is the answer, so it must not depend on whether anyone reads the events.
		if err := out.print(record); err != nil && !errors.Is(err, errOutputClosed) {
			return err
		}
		matched++
		showProgress()
		return nil
	}
}
