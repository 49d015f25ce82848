package kafkatransport

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/sasl"
	"github.com/twmb/franz-go/pkg/sasl/oauth"
	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/transport"
)

// tokenError is in plain words. It hides its cause, which the client would take for a failure of the broker's connection.
type tokenError struct{ error }

// newOAuthMechanism shares a token among a client's connections until it is about to expire.
func newOAuthMechanism(credentials endpoint.Credentials, dialer *net.Dialer) sasl.Mechanism {
	settings := credentials.OAuth
	grant := &clientcredentials.Config{
		TokenURL: settings.TokenURL, ClientID: settings.ClientID, ClientSecret: settings.ClientSecret,
		Scopes: strings.Fields(settings.Scope),
	}
	if settings.Audience != "" {
		grant.EndpointParams = url.Values{"audience": {settings.Audience}}
	}
	client := newTokenClient(credentials, dialer)
	var mu sync.Mutex
	var token *oauth2.Token
	return oauth.Oauth(func(ctx context.Context) (oauth.Auth, error) {
		mu.Lock()
		defer mu.Unlock()
		if !token.Valid() || token.Expiry.IsZero() {
			fresh, err := grant.Token(context.WithValue(ctx, oauth2.HTTPClient, client))
			if err != nil {
				return oauth.Auth{}, tokenError{explainTokenFailure(err)}
			}
			token = fresh
		}
		return oauth.Auth{Token: token.AccessToken, Extensions: settings.Extensions}, nil
	})
}

func newTokenClient(credentials endpoint.Credentials, dialer *net.Dialer) *http.Client {
	connections := &http.Transport{
		DialContext: dialer.DialContext, DisableKeepAlives: true,
		TLSClientConfig: transport.TLSConfig(endpoint.Credentials{RootCAs: credentials.OAuth.RootCAs}),
	}
	if dialer.Control == nil { // A proxy would hide the address from the dialer's check.
		connections.Proxy = http.ProxyFromEnvironment
	}
	return &http.Client{
		Transport: connections, Timeout: tokenTimeout,
		// A redirect would take the client's secret elsewhere.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}

// tokenTimeout lets both ways to send the client's secret be tried before the request to the broker times out.
const tokenTimeout = 4 * time.Second

// explainTokenFailure leaves out the response's body and the URL, which may hold secrets.
func explainTokenFailure(err error) error {
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		status := refusal.Response.StatusCode
		text := strings.TrimSpace(fmt.Sprintf("the token URL answered %d %s", status, event.Clip(refusal.ErrorCode, 40)))
		if status >= http.StatusInternalServerError || status == http.StatusTooManyRequests {
			return errors.New(text)
		}
		return transport.Refusal(text + "; check token_url, client_id, client_secret and scope")
	}
	if urlErr, ok := errors.AsType[*url.Error](err); ok {
		reason := strings.ReplaceAll(transport.ExplainConnection(urlErr.Err), "the broker", "the server")
		return errors.New("cannot reach the token URL: " + reason)
	}
	return errors.New("the token URL did not answer with a token")
}
