package client

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"strconv"
	"time"

	"cloudevent-player/internal/api"
)

// sendTimeout is the longest that the server may take for any response.
const sendTimeout = 2 * time.Minute

// SendOne has the player send one event without a task, and returns what the gateway answered.
func (c *Client) SendOne(ctx context.Context, send Send) (api.Sent, error) {
	generation, err := c.generationOf(ctx, send)
	if err != nil {
		return api.Sent{}, err
	}
	generation.Iterations, generation.Retries = "", "" // A template may have them.
	body, err := json.Marshal(generation)
	if err != nil {
		return api.Sent{}, err
	}
	return call[api.Sent](ctx, c, request{
		method: http.MethodPost, path: "/api/send", body: bytes.NewReader(body), timeout: sendTimeout,
		header: http.Header{"Content-Type": {"application/json"}},
	})
}

// IsTooMany reports whether the player refused a request because of a limit that time will lift.
func IsTooMany(err error) bool {
	refusal, ok := errors.AsType[*Refusal](err)
	return ok && refusal.Status == http.StatusTooManyRequests
}

// Event returns one stored event.
func (c *Client) Event(ctx context.Context, seq int64) (api.Record, error) {
	return get[api.Record](ctx, c, "/api/events/"+strconv.FormatInt(seq, 10), nil)
}

// Caller returns who the player takes the caller for, and what it hides from them.
func (c *Client) Caller(ctx context.Context) (api.AuthInfo, error) {
	return get[api.AuthInfo](ctx, c, "/api/auth/info", nil)
}
