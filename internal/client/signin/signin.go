// Package signin gets the command-line client its tokens. They all come from the player's identity provider, since the player
// issues none.
package signin

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"strings"

	"golang.org/x/net/http/httpguts"
	"golang.org/x/oauth2"
)

// Options say which player a token is for, and which credentials the user gave.
type Options struct {
	Server                        *url.URL
	Token, ClientID, ClientSecret string
	// Audience is what a token is asked for, at a provider such as Auth0. It may be empty.
	Audience string
	// HTTP may be nil. It is used for the provider too, so it must not add credentials of its own.
	HTTP *http.Client
}

var (
	errOnlyID     = errors.New("PLAYER_CLIENT_ID is set without PLAYER_CLIENT_SECRET; set both, or neither")
	errOnlySecret = errors.New("PLAYER_CLIENT_SECRET is set without PLAYER_CLIENT_ID; set both, or neither")
)

// TokenSource returns the first of these that exists: the given token, tokens for the client credentials, the stored login,
// or the admin of a built-in provider. It returns nil if there is none.
// The source renews its tokens for as long as ctx lasts, and is safe for concurrent use.
func TokenSource(ctx context.Context, options Options) (oauth2.TokenSource, error) {
	switch {
	case options.Token != "":
		return givenToken(options.Token)
	case options.ClientID != "" && options.ClientSecret != "":
		return oauth2.ReuseTokenSource(nil, &clientTokens{ctx: ctx, options: options}), nil
	case options.ClientSecret != "":
		return nil, errOnlySecret
	}

	file := loginFileFor(options.Server)
	login, found, err := file.read()
	switch {
	case err != nil:
		return nil, err
	case options.ClientID != "" && options.ClientID != login.Client.ID: // An id alone may name the public client of a login.
		return nil, errOnlyID
	}
	if issuer := builtInIssuer(ctx, options); issuer != "" && !login.isFrom(issuer) {
		return &adminTokens{ctx: ctx, options: options}, nil
	}
	if !found {
		return nil, nil
	}
	return oauth2.ReuseTokenSource(login.Token, loginTokens{ctx, newRequester(options), file}), nil
}

func givenToken(token string) (oauth2.TokenSource, error) {
	token = strings.TrimSpace(token) // A token that was read from a file often ends in a line break.
	if token == "" || !httpguts.ValidHeaderFieldValue(token) {
		return nil, errors.New("the token in --token or PLAYER_TOKEN is blank, or has a line break or a control character")
	}
	return oauth2.StaticTokenSource(&oauth2.Token{AccessToken: token}), nil
}
