package client

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"strconv"
	"time"

	"cloudevent-player/internal/api"
)

// maxTaskOutage allows for a restart of the server, after which the task's result is still there.
const maxTaskOutage = 15 * time.Second

// Generation is a request to the generator, in the form in which the API returns a template: numbers are text, and
// Extensions has a line of name=value for each extension.
type Generation struct {
	Gateway       string `json:"event_gateway,omitempty"`
	Source        string `json:"event_source,omitempty"`
	Type          string `json:"event_type,omitempty"`
	Subject       string `json:"event_subject,omitempty"`
	RandomSource  bool   `json:"randomize_source,omitempty"`
	RandomType    bool   `json:"randomize_type,omitempty"`
	RandomSubject bool   `json:"randomize_subject,omitempty"`
	Extensions    string `json:"extensions,omitempty"`
	Schema        string `json:"dataschema,omitempty"`
	ContentType   string `json:"datacontenttype,omitempty"`
	Data          string `json:"event_data,omitempty"`
	DataIsBase64  bool   `json:"data_is_base64,omitempty"`
	Key           string `json:"key,omitempty"`
	KeyIsBase64   bool   `json:"key_is_base64,omitempty"`
	Encode        string `json:"encode,omitempty"`
	Placeholders  bool   `json:"template,omitempty"`
	Iterations    string `json:"iterations,omitempty"`
	Delay         string `json:"delay,omitempty"`
	Rate          string `json:"rate,omitempty"`
	Concurrency   string `json:"concurrency,omitempty"`
	Mode          string `json:"mode,omitempty"`
	BatchSize     string `json:"batch_size,omitempty"`
	OnError       string `json:"on_error,omitempty"`
	Retries       string `json:"retries,omitempty"`
	KeepReplies   string `json:"keep_replies,omitempty"`
}

// Gateways returns the gateways that the caller may send to.
func (c *Client) Gateways(ctx context.Context) ([]api.Gateway, error) {
	list, err := get[api.GatewayList](ctx, c, "/api/gateways", nil)
	return list.Gateways, err
}

// Template returns one of the caller's saved templates.
func (c *Client) Template(ctx context.Context, name string) (Generation, error) {
	return get[Generation](ctx, c, "/api/templates/"+url.PathEscape(name), nil)
}

// Generate starts a task. If the answer is lost it asks again with the same idempotency key, which starts no second task.
func (c *Client) Generate(ctx context.Context, generation Generation) (started api.TaskStarted, err error) {
	body, err := json.Marshal(generation)
	if err != nil {
		return started, err
	}
	return c.startTask(ctx, "/api/generate", body)
}

func (c *Client) startTask(ctx context.Context, path string, body []byte) (started api.TaskStarted, err error) {
	key := rand.Text()
	retry := &reconnector{notify: func(string) {}, maxOutage: maxTaskOutage}
	var hasConnected, mayHaveStarted bool
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotConn: func(httptrace.GotConnInfo) { hasConnected = true }})
	for {
		started, err = call[api.TaskStarted](ctx, c, request{
			method: http.MethodPost, path: path, body: bytes.NewReader(body),
			header: http.Header{"Content-Type": {"application/json"}, api.IdempotencyKey: {key}},
		})
		if err == nil && started.TaskID == "" {
			err = c.errNotAPlayer()
		}
		mayHaveStarted = mayHaveStarted || hasConnected && isAnswerLost(err)
		if !mayHaveStarted || !isTemporary(err) {
			return started, err
		}
		if err := retry.wait(ctx, err); err != nil {
			return started, fmt.Errorf("the task may have started, but no answer came: %w", err)
		}
	}
}

// isAnswerLost reports whether the error is from the network or a proxy, and so does not say what the player did.
func isAnswerLost(err error) bool {
	if refusal, ok := errors.AsType[*Refusal](err); ok {
		return refusal.Status == http.StatusBadGateway || refusal.Status == http.StatusGatewayTimeout
	}
	_, isBroken := errors.AsType[*ConnectionError](err)
	return isBroken
}

// CancelTask stops a task, and returns the server's words for the outcome.
func (c *Client) CancelTask(ctx context.Context, id string) (string, error) {
	path := "/api/task/" + url.PathEscape(id) + "/cancel"
	answer, err := call[api.TaskCancelled](ctx, c, request{method: http.MethodPost, path: path, timeout: openTimeout})
	return answer.Message, err
}

// FollowTask passes each report of a task to visit, until that returns false.
// With roundTrip, reports go on after the task has finished, while its events are returning.
func (c *Client) FollowTask(
	ctx context.Context, id string, roundTrip bool, notify func(string), visit func(api.Task) bool,
) error {
	retry := &reconnector{notify: notify, maxOutage: maxTaskOutage}
	for {
		err := c.readTask(ctx, id, roundTrip, func(task api.Task) bool {
			retry.connected()
			return visit(task)
		})
		if err == nil {
			return nil
		}
		if err := retry.wait(ctx, err); err != nil {
			return err
		}
	}
}

func (c *Client) readTask(ctx context.Context, id string, roundTrip bool, visit func(api.Task) bool) error {
	stream, err := c.openStream(ctx, "/stream/task/"+url.PathEscape(id), url.Values{"round_trip": {strconv.FormatBool(roundTrip)}})
	if err != nil {
		return err
	}
	defer stream.close()
	for {
		next, err := stream.next()
		if err != nil {
			return err
		}
		var task api.Task
		if json.Unmarshal(next.data, &task) != nil || task.ID != id {
			return c.errNotAPlayer()
		}
		if !visit(task) {
			return nil
		}
	}
}
