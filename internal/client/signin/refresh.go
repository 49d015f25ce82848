package signin

import (
	"context"
	"fmt"
	"time"

	"golang.org/x/oauth2"
)

// loginTokens gives the token of the stored login, and refreshes it when it is about to expire.
type loginTokens struct {
	ctx      context.Context //nolint:containedctx // oauth2.TokenSource has no other way to pass one
	requests requester
	file     loginFile
}

func (l loginTokens) Token() (*oauth2.Token, error) {
	// A refresh token may work only once, so the file is read under the lock: another command may just have used it.
	unlock, err := l.file.lock(l.ctx)
	if err != nil {
		return nil, err
	}
	defer unlock()
	login, found, err := l.file.read()
	switch {
	case err != nil:
		return nil, err
	case !found:
		return nil, l.errEnded("has ended")
	case login.Token.Valid():
		return login.Token, nil
	}

	refreshed, err := l.refresh(login)
	if err != nil {
		if time.Now().Before(login.Token.Expiry) {
			return login.Token, nil // It still has a few seconds.
		}
		return nil, err
	}
	login.Token = refreshed
	return refreshed, l.file.write(login)
}

func (l loginTokens) refresh(login storedLogin) (*oauth2.Token, error) {
	refreshToken := login.Token.RefreshToken
	if refreshToken == "" {
		return nil, l.errEnded("has expired")
	}
	// An interrupt must not lose the new refresh token after the provider has retired the old one.
	ctx := l.requests.context(context.WithoutCancel(l.ctx))
	token, err := login.Client.config().TokenSource(ctx, &oauth2.Token{RefreshToken: refreshToken}).Token()
	switch err = explain(err, login.Client, refreshToken); {
	case err == nil:
		return withExpiry(token), nil
	case refusalCode(err) != "":
		return nil, l.errEnded("has expired or was revoked (" + err.Error() + ")")
	}
	return nil, fmt.Errorf("cannot refresh the login for %s at the identity provider: %w; "+
		"try again, or run `cloudevent-player login`", l.file.server, err)
}

func (l loginTokens) errEnded(how string) error {
	return fmt.Errorf("the login for %s %s; run `cloudevent-player login` again, or `logout` to go on without one",
		l.file.server, how)
}
