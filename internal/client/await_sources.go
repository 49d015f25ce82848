package client

import (
	"context"
	"fmt"
	"time"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/wait"
)

const (
	maxSourceWait      = 30 * time.Second
	sourcePollInterval = 50 * time.Millisecond
)

// AwaitSources returns once every source is being read, which only an admin may ask.
// The function that it returns waits likewise, and also fails if a source has lost messages meanwhile.
func (c *Client) AwaitSources(ctx context.Context) (check func(context.Context) error, err error) {
	before, err := c.runningSources(ctx)
	return func(ctx context.Context) error {
		now, err := c.runningSources(ctx)
		for name, source := range now {
			earlier := before[name].Gaps
			if len(source.Gaps) > 0 && (len(earlier) == 0 || source.Gaps[0].FoundAt.After(earlier[0].FoundAt)) {
				return fmt.Errorf("the source %s has a gap: %s", name, source.Gaps[0].Description)
			}
		}
		return err
	}, err
}

func (c *Client) runningSources(ctx context.Context) (map[string]api.Source, error) {
	for deadline := time.Now().Add(maxSourceWait); ; wait.Pause(ctx, sourcePollInterval) {
		list, err := get[api.SourceList](ctx, c, "/api/sources", nil)
		if err != nil {
			return nil, err
		}
		byName := map[string]api.Source{}
		for _, source := range list.Sources {
			byName[source.Name] = source
			if source.State != api.SourceRunning {
				err = fmt.Errorf("the source %s is still %s after %s. %s", source.Name, source.State, maxSourceWait, source.Error)
			}
		}
		if err == nil || time.Now().After(deadline) {
			return byName, err
		}
	}
}
