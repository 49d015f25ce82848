package signin

import (
	"context"
	"fmt"
	"net/url"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"
)

// clientTokens gets a new token for the client credentials on each call. Nothing is stored.
type clientTokens struct {
	ctx     context.Context //nolint:containedctx // oauth2.TokenSource has no other way to pass one
	options Options
	// config is nil until the provider is known.
	config *clientcredentials.Config
}

func (c *clientTokens) Token() (*oauth2.Token, error) {
	requests, id, secret := newRequester(c.options), c.options.ClientID, c.options.ClientSecret
	if c.config == nil {
		provider, err := requests.discover(c.ctx)
		if err != nil {
			return nil, fmt.Errorf("cannot use PLAYER_CLIENT_ID and PLAYER_CLIENT_SECRET: %w", err)
		}
		c.config = &clientcredentials.Config{ClientID: id, ClientSecret: secret, TokenURL: provider.TokenURL}
		if c.options.Audience != "" {
			c.config.EndpointParams = url.Values{"audience": {c.options.Audience}}
		}
	}
	token, err := c.config.Token(requests.context(c.ctx))
	if err == nil {
		return withExpiry(token), nil
	}
	err = explain(err, oauthClient{ID: id, Secret: secret})
	if refusalCode(err) != "" {
		return nil, fmt.Errorf("cannot get a token for the client %q: %w; check PLAYER_CLIENT_ID and PLAYER_CLIENT_SECRET, "+
			"and that the client may use client credentials", id, err)
	}
	return nil, fmt.Errorf("cannot get a token for the client %q: %w", id, err)
}
