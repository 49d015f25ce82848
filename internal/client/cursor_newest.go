package client

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"strconv"
)

const maxPageEvents = 1000

// KeepNewest moves a new cursor forward, so that at most limit of the stored matches are left to read.
func (c *Cursor) KeepNewest(ctx context.Context, limit int64) error {
	query := c.query(c.selection.Filter, 0)
	query.Del("after") // With it, the oldest would come first.
	before := c.Start.Newest + 1
	for ; limit > 0; limit -= maxPageEvents {
		query.Set("before", strconv.FormatInt(before, 10))
		query.Set("limit", strconv.FormatInt(min(limit, maxPageEvents), 10))
		next, err := c.client.nextOfPage(ctx, query)
		if err != nil || next == nil || *next <= c.seq {
			return err
		}
		before = *next
	}
	c.seq = before - 1
	return nil
}

// nextOfPage returns the member next of a page of events. It holds one event at a time, since a page can be huge.
func (c *Client) nextOfPage(ctx context.Context, query url.Values) (*int64, error) {
	body, err := c.open(ctx, request{method: http.MethodGet, path: "/api/events", query: query})
	if err != nil {
		return nil, err
	}
	defer body.Close()
	page := json.NewDecoder(body)
	for err == nil {
		var token json.Token
		switch token, err = page.Token(); token {
		case json.Delim('['):
			for err == nil && page.More() {
				err = page.Decode(&struct{}{})
			}
		case "next":
			var next *int64
			if err = page.Decode(&next); err == nil {
				return next, nil
			}
		}
	}
	if _, isBroken := errors.AsType[*ConnectionError](err); isBroken || ctx.Err() != nil {
		return nil, err
	}
	return nil, c.errNotAPlayer()
}
