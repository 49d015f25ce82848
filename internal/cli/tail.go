package cli

import "context"

type tailCommand struct {
	playerFlags
	Filter []string   `arg:"" optional:"" sep:"none" help:"A filter, as in the search box. Without one, every event matches."`
	Range  rangeFlags `embed:""`
	Print  printFlags `embed:""`
}

func (*tailCommand) Help() string {
	return `It runs until you press Ctrl+C. If the connection breaks, it goes on where it stopped.

Examples:

	cloudevent-player tail
	cloudevent-player tail 'type:com.shop.* -source:/tests' --last 1m
	cloudevent-player tail data.status:failed | jq .data`
}

func (c *tailCommand) run(ctx context.Context, s *session) error {
	ctx, stop := untilPipeCloses(ctx, s.stdout.Writer)
	defer stop()
	cursor, err := s.openCursor(ctx, c.Range.fromNow(c.Filter))
	if err == nil {
		s.message(dim, "Waiting for events from "+s.credentials.Server.String())
		err = cursor.Follow(ctx, s.visitor(c.Print.printer(s.console).print))
	}
	if ctx.Err() != nil {
		return nil // An interrupt is the usual way to end this command.
	}
	return err
}
