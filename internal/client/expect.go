package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/dustin/go-humanize/english"

	"cloudevent-player/internal/api"
)

// Expectation is a number of events that must match in time.
type Expectation struct {
	// Count is 0 if no event may match.
	Count int64
	// Timeout is how long to wait. With 0, only the stored events count.
	Timeout time.Duration
}

// Verdict is the outcome of an expectation.
type Verdict struct {
	Holds   bool
	Matched int64
	// Last is the last event that matched.
	Last api.Record
}

// errEnough ends the reading when the outcome is known.
var errEnough = errors.New("enough events have matched")

// Expect visits the matches until the outcome is known. It returns an error, and never a verdict, if it may have missed
// an event that would change the outcome.
func (c *Cursor) Expect(ctx context.Context, expected Expectation, visitor Visitor) (verdict Verdict, err error) {
	deciding, hasGap := max(expected.Count, 1), false
	counting := Visitor{
		Notice: visitor.Notice,
		Gap: func(gap string) error {
			hasGap = true
			return visitor.Gap(gap)
		},
		Record: func(record api.Record) error {
			verdict.Matched, verdict.Last = verdict.Matched+1, record
			if err := visitor.Record(record); err != nil || verdict.Matched < deciding {
				return err
			}
			return errEnough
		},
	}
	switch err := c.FollowFor(ctx, expected.Timeout, counting); {
	case errors.Is(err, errEnough):
	case err != nil:
		return verdict, err
	case expected.Count == 0 && c.LacksSchemas:
		return verdict, errors.New("the outcome is unknown, because no event was checked against a schema")
	case c.Undecoded > 0:
		return verdict, fmt.Errorf("the outcome is unknown, because the filter could not look into %s",
			english.Plural(int(c.Undecoded), "undecoded event", ""))
	case hasGap:
		return verdict, errors.New("the outcome is unknown, because events were lost before they could be checked")
	case expected.Count == 0:
		if err := cmp.Or(c.CheckSources(ctx), c.checkMask(ctx)); err != nil {
			return verdict, err
		}
	}
	verdict.Holds = verdict.Matched == expected.Count
	return verdict, nil
}

// FollowFor visits events for some time. If it returns nil, it has visited every match that arrived by then.
func (c *Cursor) FollowFor(ctx context.Context, duration time.Duration, visitor Visitor) error {
	waiting, cancel := context.WithTimeout(ctx, duration)
	defer cancel()
	if err := c.Follow(waiting, visitor); !errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	// Silence could also be a dead connection or a slow search, so the server must confirm that nothing is left.
	if err := c.CatchUp(ctx, visitor); err != nil {
		return fmt.Errorf("the outcome is unknown: %w", err)
	}
	return nil
}
