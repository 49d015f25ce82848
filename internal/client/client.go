// Package client is a typed client of the player's public API.
package client

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"golang.org/x/oauth2"

	"cloudevent-player/internal/client/signin"
)

// answerTimeout is how long the server may be silent during an ordinary request.
const answerTimeout = time.Minute

// Client makes requests to one player as one caller.
type Client struct {
	server *url.URL
	tokens oauth2.TokenSource
	// transport is used without an http.Client, which would follow a redirect and could take the token elsewhere.
	transport *http.Transport
}

// ParseServer reads the address of a player. Its errors do not quote the address, which could hold a password.
func ParseServer(address string) (*url.URL, error) {
	server, err := url.Parse(strings.TrimRight(strings.TrimSpace(address), "/"))
	switch {
	case err != nil || server.Scheme != "http" && server.Scheme != "https" || server.Hostname() == "":
		return nil, errors.New("must be an http or https URL, such as http://127.0.0.1:8080")
	case server.User != nil || server.RawQuery != "" || server.Fragment != "":
		return nil, errors.New("must not have a user name, a password, a query or a fragment")
	}
	return server, nil
}

// New returns a client that asks for a token before each request. With no token source, it is anonymous.
func New(server *url.URL, tokens oauth2.TokenSource) *Client {
	// With HTTP/1, a request that timed out closes its connection, so the next one does not use a dead connection.
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment, IdleConnTimeout: 30 * time.Second, Protocols: &http.Protocols{}}
	transport.Protocols.SetHTTP1(true)
	return &Client{server, tokens, transport}
}

// Server returns the player's address.
func (c *Client) Server() *url.URL { return c.server }

// Close closes the idle connections.
func (c *Client) Close() { c.transport.CloseIdleConnections() }

type request struct {
	method string
	// path is escaped already.
	path   string
	query  url.Values
	header http.Header
	body   io.Reader
	// size is the length of a body that is not in memory, or 0 if that is unknown.
	size int64
	// timeout is how long the server may be silent, before its answer and within it.
	timeout time.Duration
}

// open returns the body of a response with the status 200.
func (c *Client) open(ctx context.Context, r request) (*responseBody, error) {
	address := c.server.String() + r.path
	if len(r.query) > 0 {
		address += "?" + r.query.Encode()
	}
	outgoing, err := http.NewRequestWithContext(ctx, r.method, address, r.body)
	if err != nil {
		return nil, err
	}
	if r.header != nil {
		outgoing.Header = r.header
	}
	outgoing.ContentLength = max(outgoing.ContentLength, r.size)
	outgoing.Header.Set("User-Agent", "cloudevent-player")
	if err := c.authorize(outgoing); err != nil {
		return nil, err
	}

	body := newResponseBody(ctx, c.server, r.timeout)
	response, err := c.transport.RoundTrip(outgoing.WithContext(body.ctx)) //nolint:bodyclose // body closes it
	if err := body.start(response, err); err != nil {
		return nil, err
	}
	token := strings.TrimPrefix(outgoing.Header.Get("Authorization"), "Bearer ")
	if response.StatusCode == http.StatusUnauthorized && r.body == nil && signin.IsOutdated(c.tokens, token) {
		body.Close()
		return c.open(ctx, r)
	}
	if response.StatusCode != http.StatusOK {
		defer body.Close()
		return nil, c.refusalOf(response, body)
	}
	if strings.HasPrefix(response.Header.Get("Content-Type"), "text/html") {
		body.Close()
		return nil, fmt.Errorf("%s answered with a web page, so it is not the address of a player's API", c.server)
	}
	return body, nil
}

func (c *Client) authorize(outgoing *http.Request) error {
	if c.tokens == nil {
		return nil
	}
	token, err := c.tokens.Token()
	if err != nil {
		return err
	}
	if strings.ContainsFunc(token.AccessToken, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return errors.New("the token has a space or another character that no token has; give it without the word Bearer")
	}
	outgoing.Header.Set("Authorization", "Bearer "+token.AccessToken)
	return nil
}

// maxAnswerBytes bounds an answer that is read into memory. The largest is a template in which every byte is escaped.
const maxAnswerBytes = 16 << 20

// call makes a request and decodes its answer.
func call[T any](ctx context.Context, c *Client, r request) (answer T, err error) {
	body, err := c.open(ctx, r)
	if err != nil {
		return answer, err
	}
	defer body.Close()
	content, err := io.ReadAll(io.LimitReader(body, maxAnswerBytes))
	if err == nil && json.Unmarshal(content, &answer) != nil {
		err = c.errNotAPlayer()
	}
	return answer, err
}

func get[T any](ctx context.Context, c *Client, path string, query url.Values) (T, error) {
	return call[T](ctx, c, request{method: http.MethodGet, path: path, query: query})
}

func (c *Client) errNotAPlayer() error {
	return fmt.Errorf("%s did not answer as a player of this version does", c.server)
}
