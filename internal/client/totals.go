package client

import (
	"context"
	"net/url"

	"cloudevent-player/internal/api"
)

// CountEvents asks /api/count.
func (c *Client) CountEvents(ctx context.Context, parameters url.Values) (api.Count, error) {
	return get[api.Count](ctx, c, "/api/count", parameters)
}

// Aggregate asks /api/aggregate.
func (c *Client) Aggregate(ctx context.Context, parameters url.Values) (api.Aggregate, error) {
	return get[api.Aggregate](ctx, c, "/api/aggregate", parameters)
}

// Flow asks /api/flow.
func (c *Client) Flow(ctx context.Context, parameters url.Values) (api.Flow, error) {
	return get[api.Flow](ctx, c, "/api/flow", parameters)
}

// FlowKeys asks /api/flow/keys.
func (c *Client) FlowKeys(ctx context.Context, parameters url.Values) (api.FlowKeys, error) {
	return get[api.FlowKeys](ctx, c, "/api/flow/keys", parameters)
}
