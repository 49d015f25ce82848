package client

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"strings"

	"cloudevent-player/internal/api"
)

// Replay is a request to send stored events again.
type Replay struct {
	Gateway string `json:"event_gateway"`
	Filter  string `json:"filter,omitempty"`
	Last    string `json:"last,omitempty"`
	// Seqs lists numbers and ranges, such as 3,7-9.
	Seqs *string `json:"seqs,omitempty"`
	// Set is a JSON object of fields and their new values.
	Set         json.RawMessage `json:"set,omitempty"`
	Remove      []string        `json:"remove,omitempty"`
	TopicFrom   string          `json:"topic_from,omitempty"`
	Mode        string          `json:"mode,omitempty"`
	OnError     string          `json:"on_error,omitempty"`
	Retries     int             `json:"retries,omitempty"`
	Concurrency *int            `json:"concurrency,omitempty"`
	Rate        float64         `json:"rate,omitempty"`
	Speed       float64         `json:"speed,omitempty"`
	NewIDs      bool            `json:"new_ids,omitempty"`
}

// body leaves the values of Set as they were written, since they become the bytes of events.
func (r Replay) body(isDryRun bool) ([]byte, error) {
	var body bytes.Buffer
	encoder := json.NewEncoder(&body)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(struct {
		Replay
		DryRun bool `json:"dry_run"`
	}{r, isDryRun})
	return body.Bytes(), err
}

// StartReplay is like StartSend.
func (c *Client) StartReplay(ctx context.Context, replay Replay) (api.TaskStarted, error) {
	body, err := replay.body(false)
	if err := cmp.Or(err, ctx.Err()); err != nil {
		return api.TaskStarted{}, err
	}
	started, err := c.startTask(context.WithoutCancel(ctx), "/api/replay", body)
	return started, c.explainReplayError(ctx, replay, err)
}

// DryRun returns what a replay would do.
func (c *Client) DryRun(ctx context.Context, replay Replay) (api.DryRun, error) {
	body, err := replay.body(true)
	if err != nil {
		return api.DryRun{}, err
	}
	result, err := call[api.DryRun](ctx, c, request{
		method: http.MethodPost, path: "/api/replay", body: bytes.NewReader(body),
		header: http.Header{"Content-Type": {"application/json"}},
	})
	return result, c.explainReplayError(ctx, replay, err)
}

func (c *Client) explainReplayError(ctx context.Context, replay Replay, err error) error {
	if strings.Contains(replay.Gateway, "://") {
		return err
	}
	return c.withGatewayChoices(ctx, err)
}
