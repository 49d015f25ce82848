package cli

import (
	"context"
	"errors"
	"fmt"

	"cloudevent-player/internal/api"
)

type searchCommand struct {
	playerFlags
	Filter []string   `arg:"" optional:"" sep:"none" help:"A filter, as in the search box. Without one, every event matches."`
	Limit  *int64     `placeholder:"N" help:"Print only the newest N matches."`
	Range  rangeFlags `embed:""`
	Print  printFlags `embed:""`
}

func (*searchCommand) Help() string {
	return `Examples:

	cloudevent-player search 'type:com.shop.order.* data.amount:>100' --last 5m
	cloudevent-player search --limit 20
	cloudevent-player search is:warned | jq -r .source`
}

func (c *searchCommand) run(ctx context.Context, s *session) error {
	if c.Limit != nil && *c.Limit < 1 {
		return errors.New("--limit must be 1 or more")
	}
	selection := c.Range.stored(c.Filter)
	cursor, err := s.openCursor(ctx, selection)
	if err == nil && c.Limit != nil {
		err = cursor.KeepNewest(ctx, *c.Limit)
	}
	if err != nil {
		return err
	}
	out, hasMatch := c.Print.printer(s.console), false
	visitor := s.visitor(func(record api.Record) error {
		hasMatch = true
		return out.print(record)
	})
	reportGap := visitor.Gap
	visitor.Undecoded = reportGap
	visitor.Gap = func(gap string) error {
		if hasMatch || cursor.Unreadable > 0 { // What retention removes before the first match is not missing from the output.
			return fmt.Errorf("the result is not complete. %s", gap)
		}
		return reportGap(gap)
	}
	if err := cursor.ReadStored(ctx, visitor); err != nil || hasMatch {
		return err
	}
	if s.stdout.terminal != nil {
		s.say("No event matches.")
	}
	s.noteUnmatched(ctx, selection.Filter)
	return nil
}
