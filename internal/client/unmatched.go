package client

import (
	"context"
	"net/url"

	"cloudevent-player/internal/api"
)

// Unmatched returns the first terms of a filter that no stored event matches. It returns none if the whole filter matches one.
func (c *Client) Unmatched(ctx context.Context, filter string) ([]api.Unmatched, error) {
	answer, err := get[api.Count](ctx, c, "/api/count", url.Values{"filter": {filter}, "explain": {"true"}})
	return answer.Unmatched, err
}
