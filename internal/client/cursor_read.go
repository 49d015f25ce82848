package client

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"time"

	"cloudevent-player/internal/api"
)

// visitorError keeps an error of the visitor from being taken for a broken connection.
type visitorError struct{ cause error }

func (e visitorError) Error() string { return e.cause.Error() }

// Follow visits events as they arrive, until ctx ends or an error occurs that reconnecting cannot cure.
func (c *Cursor) Follow(ctx context.Context, visitor Visitor) error {
	return c.read(ctx, visitor, &reconnector{notify: visitor.Notice}, func(api.Position) int64 { return math.MaxInt64 })
}

// ReadStored visits the events that were stored when the cursor was opened.
func (c *Cursor) ReadStored(ctx context.Context, visitor Visitor) error {
	retry := &reconnector{notify: visitor.Notice, maxOutage: 10 * time.Second}
	return c.read(ctx, visitor, retry, func(now api.Position) int64 { return min(c.Start.Newest, now.Newest) })
}

// CatchUp visits the events that are stored now. If it returns nil, no other match had arrived when it was called.
func (c *Cursor) CatchUp(ctx context.Context, visitor Visitor) error {
	retry := &reconnector{notify: visitor.Notice, maxOutage: quietOutage, downSince: time.Now()}
	return c.read(ctx, visitor, retry, func(now api.Position) int64 { return now.Newest })
}

// read visits events up to the seq that end gives for the start of each connection.
func (c *Cursor) read(ctx context.Context, visitor Visitor, retry *reconnector, end func(api.Position) int64) error {
	for {
		err := c.readConnection(ctx, visitor, retry, end)
		if stop, ok := errors.AsType[visitorError](err); ok {
			return stop.cause
		}
		if err := c.reportPassedOver(visitor); err != nil {
			return err
		}
		if err == nil {
			return nil
		}
		if err := retry.wait(ctx, err); err != nil {
			return err
		}
	}
}

func (c *Cursor) readConnection(ctx context.Context, visitor Visitor, retry *reconnector, end func(api.Position) int64) error {
	stream, now, err := c.connect(ctx, c.query(c.selection.Filter, c.seq))
	if err != nil {
		return err
	}
	defer stream.close()
	if now.Store != c.store || now.Seq < c.seq {
		return c.changeStore(now, visitor)
	}
	// A stream that opens and then fails before it gives what is waiting does not work yet.
	if c.seq >= now.Newest {
		retry.connected()
	}
	for last := end(now); c.seq < last; {
		next, err := stream.next()
		if err != nil {
			return err
		}
		retry.connected()
		if err := c.take(next, visitor, last); err != nil {
			return visitorError{err}
		}
	}
	return nil
}

// take moves the cursor past one message. It stays before a record that the visitor fails on.
func (c *Cursor) take(m message, visitor Visitor, last int64) error {
	switch m.kind {
	case "position":
		var position api.Position
		if json.Unmarshal(m.data, &position) != nil {
			return c.client.errNotAPlayer()
		}
		c.seq = position.Seq
		return c.reportPassedOver(visitor)
	case "gap":
		var gap api.Gap
		if json.Unmarshal(m.data, &gap) != nil {
			return c.client.errNotAPlayer()
		}
		if gap.Undecoded > 0 {
			c.passOver(gap, last)
			return nil
		}
		hasBegun := c.seq > 0
		c.seq = gap.Last
		if gap.Unreadable > 0 {
			c.Unreadable += gap.Unreadable
			return visitor.Gap(fmt.Sprintf("There is a gap: the events from seq %d to %d are unreadable, because the store is damaged",
				gap.First, gap.Last))
		}
		if hasBegun || gap.Last > c.unaskedUpTo {
			return visitor.Gap(fmt.Sprintf("There is a gap: retention deleted the events from seq %d to %d before they were read",
				gap.First, gap.Last))
		}
	case "":
		return c.takeRecord(m.data, visitor, last)
	}
	return nil
}

func (c *Cursor) takeRecord(data []byte, visitor Visitor, last int64) error {
	var record api.Record
	if json.Unmarshal(data, &record) != nil || record.Event == nil {
		return c.client.errNotAPlayer()
	}
	if record.Seq <= last {
		if err := visitor.Record(record); err != nil {
			return err
		}
	}
	c.seq = min(record.Seq, last)
	if record.ReceivedAt.After(c.seenAt) {
		c.seenAt = record.ReceivedAt
	}
	return nil
}
