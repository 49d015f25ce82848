package cli

import (
	"context"
	"fmt"
)

type countCommand struct {
	playerFlags
	Events questionFlags `embed:""`
}

func (*countCommand) Help() string {
	return `Examples:
  cloudevent-player count 'type:com.shop.payment.failed' --last 1h
  cloudevent-player count --clock event --from 2026-03-01T09:00:00Z --to 2026-03-01T10:00:00Z`
}

func (c *countCommand) run(ctx context.Context, s *session) error {
	player, parameters, err := c.Events.prepare(ctx, s)
	if err != nil {
		return err
	}
	answer, err := player.CountEvents(ctx, parameters)
	if err != nil {
		return err
	}
	if _, err := fmt.Fprintln(s.console, answer.Count); err != nil {
		return err
	}
	if answer.Count == 0 {
		s.noteUnmatched(ctx, parameters.Get("filter"))
		c.Events.offerOwnTime(ctx, s)
	}
	return s.checkComplete(answer.Skipped)
}
