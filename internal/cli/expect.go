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

// errEnough ends the reading when the outcome is known.
var errEnough = errors.New("enough events have matched")

func (c *expectCommand) run(ctx context.Context, s *session) error {
	wanted := int64(1)
	if c.Count != nil {
		wanted = *c.Count
	}
	if wanted < 1 {
		return errors.New("--count must be 1 or more; use --none to expect no event")
	}
	selection := c.Range.stored(c.Filter)
	cursor, err := s.openCursor(ctx, selection)
	if err != nil {
		return err
	}
	seen, err := c.watch(ctx, s, cursor, wanted)
	if err != nil {
		return err
	}

	var verdict *failure
	switch {
	case c.None && seen.count > 0:
		e := event.Parse(string(seen.last.Event))
		verdict = failed("expected no match, but event %d matches: type %s, source %s, id %s",
			seen.last.Seq, cell(e.Type, 200), cell(e.Source, 200), cell(e.ID, 200))
		if s.stdout.terminal == nil { // a row shows them already
			verdict.details = describeViolations(seen.last)
		}
	case c.None && s.isUnchecked:
		return errors.New("the outcome is unknown, because no event was checked against a schema")
	case seen.hasGap && seen.count < wanted:
		return errors.New("the outcome is unknown, because events were lost before they could be checked")
	case c.None:
		s.noteMisspelt(ctx, selection.Filter)
		s.succeed("No event matched within %s.", c.Timeout)
		return nil
	case seen.count == wanted:
		s.succeed("%s matched.", pluralize(wanted, "event"))
		return nil
	default:
		verdict = failed("expected %s within %s, but %d matched", pluralize(wanted, "event"), c.Timeout, seen.count)
		for _, term := range s.unmatched(ctx, selection.Filter) {
			verdict.details = append(verdict.details, describeUnmatched(term))
		}
	}
	verdict.details = append(verdict.details, countTerms(ctx, cursor, selection.Filter)...)
	return verdict
}

// matches is what an expectation has seen.
type matches struct {
	count  int64
	last   api.Record
	hasGap bool
}

// watch prints the matches until there are as many as wanted, or the time is over.
func (c *expectCommand) watch(ctx context.Context, s *session, cursor *client.Cursor, wanted int64) (seen matches, err error) {
	out := c.Print.printer(s.console)
	showProgress := func() {
		if c.None {
			s.progress(0, 0, fmt.Sprintf("Watching for %s", c.Timeout))
		} else {
			s.progress(seen.count, wanted, fmt.Sprintf("%d of %d matched; waiting up to %s", seen.count, wanted, c.Timeout))
		}
	}
	visitor := s.visitor(func(record api.Record) error {
		seen.count, seen.last = seen.count+1, record
		// The exit code is the answer, so it must not depend on whether anyone reads the events.
		if err := out.print(record); err != nil && !errors.Is(err, errOutputClosed) {
			return err
		}
		if seen.count == wanted {
			return errEnough
		}
		showProgress()
		return nil
	})
	reportGap := visitor.Gap
	visitor.Gap = func(gap string) error {
		seen.hasGap = true
		return reportGap(gap)
	}

	showProgress()
	waiting, cancel := context.WithTimeout(ctx, time.Duration(c.Timeout))
	defer cancel()
	if err = cursor.Follow(waiting, visitor); errors.Is(err, context.DeadlineExceeded) {
		// Silence could also be a dead connection or a slow search, so the server must confirm that nothing is left.
		if err = cursor.CatchUp(ctx, visitor); err != nil {
			err = fmt.Errorf("the outcome is unknown: %w", err)
		}
	}
	if errors.Is(err, errEnough) {
		err = nil
	}
	return seen, err
}
