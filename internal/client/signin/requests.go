package signin

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"golang.org/x/oauth2"

	"cloudevent-player/internal/config"
)

const (
	requestTimeout   = 15 * time.Second
	maxResponseBytes = 1 << 20
)

// requester makes the requests to the player and to its provider.
type requester struct {
	server *url.URL
	client *http.Client
}

func newRequester(options Options) requester {
	transport := cmp.Or(cmp.Or(options.HTTP, http.DefaultClient).Transport, http.DefaultTransport)
	if options.Server.Scheme == "https" {
		transport = encryptedOnly{transport}
	}
	return requester{options.Server, &http.Client{
		Transport: transport, Timeout: requestTimeout,
		// Following a redirect would send a secret to another server.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

var errPlainHTTP = errors.New("the player uses https, so its identity provider must too; nothing is sent over plain http")

// encryptedOnly refuses plain http, except on loopback.
type encryptedOnly struct{ next http.RoundTripper }

func (e encryptedOnly) RoundTrip(r *http.Request) (*http.Response, error) {
	if r.URL.Scheme == "https" || config.IsLoopback(r.URL.Host) {
		return e.next.RoundTrip(r)
	}
	if r.Body != nil {
		_ = r.Body.Close()
	}
	return nil, errPlainHTTP
}

// context makes package oauth2 use our client.
func (r requester) context(ctx context.Context) context.Context {
	return context.WithValue(ctx, oauth2.HTTPClient, r.client)
}

func (r requester) getJSON(ctx context.Context, address string, target any) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err == nil {
		err = r.do(request, target)
	}
	return explain(err, oauthClient{})
}

// postForm posts as the client. Package oauth2 cannot revoke a token, and starts a device flow only for a public client.
func (r requester) postForm(ctx context.Context, client oauthClient, address string, form url.Values, target any) error {
	form.Set("client_id", client.ID)
	if client.Secret != "" && !client.UsesBasicAuth {
		form.Set("client_secret", client.Secret)
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, address, strings.NewReader(form.Encode()))
	if err != nil {
		return explain(err, client)
	}
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	if client.UsesBasicAuth {
		request.SetBasicAuth(url.QueryEscape(client.ID), url.QueryEscape(client.Secret))
	}
	return explain(r.do(request, target), client, form.Get("token"))
}

// do decodes a successful answer into target, unless that is nil.
func (r requester) do(request *http.Request, target any) error {
	request.Header.Set("Accept", "application/json")
	response, err := r.client.Do(request) //nolint:gosec // the user chose the player, and the player its provider
	if err != nil {
		return err
	}
	defer func() { _ = response.Body.Close() }()
	decoder := json.NewDecoder(io.LimitReader(response.Body, maxResponseBytes))
	if response.StatusCode/100 != 2 {
		var failure struct {
			Code        string `json:"error"`
			Description string `json:"error_description"`
			// Detail is the player's word for the description.
			Detail string `json:"detail"`
		}
		_ = decoder.Decode(&failure) // The status is enough if a proxy answered.
		return &oauth2.RetrieveError{
			Response: response, ErrorCode: failure.Code, ErrorDescription: cmp.Or(failure.Description, failure.Detail),
		}
	}
	if target != nil && decoder.Decode(target) != nil {
		return errors.New("the answer is not the JSON that was expected")
	}
	return nil
}
