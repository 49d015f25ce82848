package cli

import (
	"context"
	"fmt"

	"cloudevent-player/internal/scenario"
)

type mockCommand struct {
	playerFlags
	File string `arg:"" help:"A scenario file with mocks. Its steps are not run."`
}

func (*mockCommand) Help() string {
	return `It answers each new event that a mock matches, until you press Ctrl+C. It reports an answer that fails, and goes on.

Examples:

	cloudevent-player mock payments.yaml`
}

func (c *mockCommand) run(ctx context.Context, s *session) error {
	scenarios, err := scenario.LoadMocks(c.File)
	if err != nil {
		return err
	}
	player, err := s.connect(ctx)
	if err != nil {
		return err
	}
	report := &testReport{console: s.console}
	err = scenario.Runner{Player: player, Notice: report.notice}.RunMocks(ctx, scenarios, func(count int) {
		report.say(fmt.Sprintf("Running %s at %s", pluralize(count, "mock"), s.credentials.Server))
	}, report.say)
	if ctx.Err() != nil {
		return nil //nolint:nilerr // An interrupt is the usual way to end this command.
	}
	return err
}
