package client

import (
	"context"
	"encoding/json"
	"fmt"
	"net/url"
	"strconv"
	"time"

	"cloudevent-player/internal/api"
)

// Selection says which events to read.
type Selection struct {
	Filter string
	// After leaves out the events up to a seq. If it is nil, only new events are read.
	After *int64
	// Last leaves out the events that arrived more than this long before the cursor was opened.
	Last time.Duration
	// Structured asks for each event as a replay would send it.
	Structured bool
}

// Visitor receives what a cursor reads. An error from one of its functions ends the reading.
type Visitor struct {
	Record func(api.Record) error
	// Gap is told in words that events were lost before they could be read, or were passed over as undecoded.
	Gap func(string) error
	// Undecoded is told of the events that were passed over as undecoded, in place of Gap, unless it is nil.
	Undecoded func(string) error
	Notice    func(string)
}

// Cursor reads each matching event once, in order, over as many connections as it takes.
type Cursor struct {
	// Start is where the reading begins, and what the store held at that time.
	Start api.Position
	// LacksSchemas says that the filter has is:invalid, and the player has no schemas.
	LacksSchemas bool
	// Unreadable counts the events so far that damage to the store has kept from it.
	Unreadable int64

	client    *Client
	selection Selection
	store     string
	seq       int64
	// from is fixed, because a range that moves with the time would skip events after a long outage.
	from time.Time
	// seenAt is the server's time when the cursor was opened, or when the last record that it read arrived.
	seenAt time.Time
	// Events up to unaskedUpTo were deleted before anyone asked for them, so their absence is no gap.
	unaskedUpTo int64
	// Undecoded counts the events that the filter could not look into. passedOver is those that no visitor has been told of.
	Undecoded  int64
	passedOver api.Gap
}

// OpenCursor fixes where reading begins. It fails at once if the server is down, or refuses the caller or the filter.
func (c *Client) OpenCursor(ctx context.Context, selection Selection) (*Cursor, error) {
	cursor := &Cursor{client: c, selection: selection}
	stream, start, err := cursor.connect(ctx, url.Values{})
	if err != nil {
		return nil, err
	}
	stream.close()
	if cursor.LacksSchemas, err = c.lacksSchemas(ctx, selection.Filter); err != nil {
		return nil, err
	}
	if selection.After != nil {
		start.Seq = min(*selection.After, start.Newest)
	}
	if start.Seq == 0 {
		cursor.unaskedUpTo = start.Newest
	}
	if selection.Last > 0 {
		cursor.from = start.Time.Add(-selection.Last)
	}
	cursor.Start, cursor.store, cursor.seq, cursor.seenAt = start, start.Store, start.Seq, start.Time
	return cursor, nil
}

// Seq returns the seq up to which every match has been visited.
func (c *Cursor) Seq() int64 { return c.seq }

// query returns the parameters that select the events after a seq.
func (c *Cursor) query(filter string, after int64) url.Values {
	query := url.Values{"filter": {filter}, "after": {strconv.FormatInt(after, 10)}}
	if !c.from.IsZero() {
		query.Set("from", c.from.Format(time.RFC3339Nano))
	}
	return query
}

// connect opens the stream, and reads the position that it starts with.
func (c *Cursor) connect(ctx context.Context, query url.Values) (_ *stream, start api.Position, err error) {
	query.Set("filter", c.selection.Filter)
	query.Set("format", "records")
	if c.selection.Structured {
		query.Set("format", "structured")
	}
	stream, err := c.client.openStream(ctx, "/stream/events", query)
	if err != nil {
		return nil, start, err
	}
	first, err := stream.next()
	if err == nil && (first.kind != "position" || json.Unmarshal(first.data, &start) != nil) {
		err = c.client.errNotAPlayer()
	}
	if err != nil {
		stream.close()
		return nil, start, err
	}
	return stream, start, nil
}

// Count returns how many events match another filter, in the range that the cursor was opened with.
func (c *Cursor) Count(ctx context.Context, filter string) (int64, error) {
	answer, err := get[api.Count](ctx, c.client, "/api/count", c.query(filter, c.Start.Seq))
	return answer.Count, err
}

// changeStore goes on with the events that arrived since the last one was read, if seqs no longer mean the same events.
func (c *Cursor) changeStore(now api.Position, visitor Visitor) error {
	change := "The server has another database now"
	if now.Store == c.store {
		change = fmt.Sprintf("The server's database has gone back from seq %d to %d", c.seq, now.Newest)
	}
	c.store, c.seq, c.Start.Seq, c.unaskedUpTo = now.Store, 0, 0, now.Newest
	c.from = c.seenAt.Add(time.Microsecond)
	if err := visitor.Gap(change + ", so there may be a gap in the events"); err != nil {
		return visitorError{err}
	}
	return &ConnectionError{"the server's database changed"}
}
