package client

import (
	"context"
	"errors"
	"fmt"
	"time"

	"cloudevent-player/internal/api"
)

// recentGapTime is how long a source's gap counts for a cursor that has no start, as it does for the notice on the pages.
const recentGapTime = time.Hour

// CheckSources returns an error if a source is not being read, or may have lost events in the cursor's range.
func (c *Cursor) CheckSources(ctx context.Context) error {
	storage, err := get[api.Storage](ctx, c.client, "/api/storage", nil)
	switch {
	case err != nil:
		return fmt.Errorf("the outcome is unknown: %w", err)
	case storage.SourcesDown > 0:
		return errors.New("the outcome is unknown, because a source is paused or cannot be read")
	case storage.SourceGapAt != nil && storage.SourceGapAt.After(c.beginning(ctx)):
		return fmt.Errorf("the outcome is unknown, because a source had a gap until %s; --last can leave that time out",
			storage.SourceGapAt.UTC().Format(time.RFC3339))
	}
	return nil
}

// beginning returns the time from which the cursor asks for events.
func (c *Cursor) beginning(ctx context.Context) time.Time {
	if c.selection.After == nil {
		return c.Start.Time
	}
	if !c.from.IsZero() {
		return c.from
	}
	if c.Start.Seq > 0 {
		if record, err := get[api.Record](ctx, c.client, fmt.Sprint("/api/events/", c.Start.Seq), nil); err == nil {
			return record.ReceivedAt
		}
	}
	return c.Start.Time.Add(-recentGapTime)
}
