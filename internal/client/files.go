package client

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"cloudevent-player/internal/api"
)

const (
	// importTimeout is the server's time for the upload, and as much again for storing it.
	importTimeout = 30 * time.Minute
	// exportTimeout allows for a filter that finds nothing in most of a large store.
	exportTimeout = 10 * time.Minute
)

// Import uploads a file, and returns the number of its events. The size is 0 if it is unknown.
func (c *Client) Import(ctx context.Context, file io.Reader, size int64) (int, error) {
	answer, err := call[api.Imported](ctx, c, request{
		method: http.MethodPost, path: "/api/import", body: file, size: size, timeout: importTimeout,
		header: http.Header{"Content-Type": {"application/octet-stream"}},
	})
	return answer.Count, err
}

// Export writes the selected events in the format json, ndjson, records or csv. It fails if the file is not complete.
// It returns the number of undecoded events that the filter could not look into.
func (c *Client) Export(ctx context.Context, selection Selection, format string, out io.Writer) (undecoded int64, err error) {
	query := url.Values{"filter": {selection.Filter}}
	if selection.After != nil {
		query.Set("after", strconv.FormatInt(*selection.After, 10))
	}
	if selection.Last > 0 {
		query.Set("last", selection.Last.String())
	}
	count, err := c.CountEvents(ctx, query)
	if err != nil {
		return 0, err
	}
	query.Set("format", format)
	body, err := c.open(ctx, request{method: http.MethodGet, path: "/api/export", query: query, timeout: exportTimeout})
	if err != nil {
		return 0, err
	}
	defer body.Close()
	if _, err = io.Copy(out, body); err == nil {
		return count.Undecoded, nil
	}
	// The player can tell of damage only by ending the download early, after all the events that it could read.
	query.Del("format")
	if again, _ := c.CountEvents(ctx, query); again.Unreadable > 0 {
		return 0, fmt.Errorf("the export is not complete, because damage to the store has made events unreadable: %d", again.Unreadable)
	}
	return 0, err
}

// Storage returns the figures of the player's store.
func (c *Client) Storage(ctx context.Context) (api.Storage, error) {
	return get[api.Storage](ctx, c, "/api/storage", nil)
}
