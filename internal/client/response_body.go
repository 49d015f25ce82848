package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"time"
)

// responseBody ends a request whose server is silent for too long. Time between reads does not count, because that is
// when a slow consumer works.
type responseBody struct {
	server  *url.URL
	timeout time.Duration
	parent  context.Context
	ctx     context.Context
	cancel  context.CancelFunc
	timer   *time.Timer
	body    io.ReadCloser
}

func newResponseBody(parent context.Context, server *url.URL, timeout time.Duration) *responseBody {
	b := &responseBody{server: server, timeout: cmp.Or(timeout, answerTimeout), parent: parent}
	b.ctx, b.cancel = context.WithCancel(parent)
	b.timer = time.AfterFunc(b.timeout, b.cancel)
	return b
}

// start takes the outcome of the request.
func (b *responseBody) start(response *http.Response, err error) error {
	b.timer.Stop()
	if err != nil {
		defer b.cancel()
		return b.explain("cannot reach", err)
	}
	b.body = response.Body
	return nil
}

func (b *responseBody) Read(buffer []byte) (int, error) {
	b.timer.Reset(b.timeout)
	count, err := b.body.Read(buffer)
	b.timer.Stop()
	if err != nil && !errors.Is(err, io.EOF) {
		err = b.explain("lost the connection to", err)
	}
	return count, err
}

func (b *responseBody) Close() {
	_ = b.body.Close() // Nothing is lost by an error here.
	b.cancel()
}

func (b *responseBody) explain(what string, err error) error {
	if b.parent.Err() != nil {
		return b.parent.Err()
	}
	if b.ctx.Err() != nil {
		err = fmt.Errorf("no answer within %s", b.timeout)
	}
	return &ConnectionError{fmt.Sprintf("%s %s: %s", what, b.server, err)}
}
