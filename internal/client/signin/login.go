package signin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"golang.org/x/oauth2"

	"cloudevent-player/internal/api"
)

// maxLoginWait bounds the wait for a provider that does not say when its code expires.
const maxLoginWait = 30 * time.Minute

// Login signs a person in with the provider's device flow, and stores the login for this server. It calls prompt with the
// address and the code to show. It uses the player's own client, unless the options name another.
func Login(ctx context.Context, options Options, prompt func(*oauth2.DeviceAuthResponse)) error {
	if options.ClientID == "" && options.ClientSecret != "" {
		return errOnlySecret
	}
	requests, file := newRequester(options), loginFileFor(options.Server)
	provider, err := requests.discover(ctx)
	if err != nil {
		return err
	}
	client := provider.client(cmp.Or(options.ClientID, provider.player.ClientID), options.ClientSecret)
	switch {
	case provider.DeviceURL == "":
		return fmt.Errorf("the identity provider %.200q does not offer the device flow; "+
			"use --token, or PLAYER_CLIENT_ID and PLAYER_CLIENT_SECRET", provider.Issuer)
	case client.ID == "":
		return errors.New("the player has no client of its own at the identity provider; " +
			"set PLAYER_CLIENT_ID to a client that may use the device flow")
	}
	// This comes first, so that nobody signs in only to learn that the login cannot be kept.
	if err := file.makeFolder(); err != nil {
		return err
	}

	token, err := requests.deviceFlow(ctx, provider, client, options.Audience, prompt)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if err != nil {
		return explainLoginFailure(err, client)
	}
	trial := requests.tryToken(ctx, token)
	if trial != nil && !IsTemporary(trial) {
		return fmt.Errorf("the identity provider signed you in, but the player refuses its token, so no login was stored: %w; "+
			"if the provider must be asked for the player's audience, give that with --audience", trial)
	}
	unlock, err := file.lock(ctx)
	if err != nil {
		return err
	}
	defer unlock()
	if err := file.write(storedLogin{Client: client, Token: withExpiry(token)}); err != nil || trial == nil {
		return err
	}
	return fmt.Errorf("the login was stored, but the player could not be asked whether it accepts it: %w", trial)
}

// tryToken asks the player whom it takes the token for.
func (r requester) tryToken(ctx context.Context, token *oauth2.Token) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, r.server.JoinPath("api/auth/info").String(), nil)
	if err != nil {
		return err
	}
	request.Header.Set("Authorization", "Bearer "+token.AccessToken)
	var info api.AuthInfo
	if err = r.do(request, &info); err == nil && !info.Authenticated {
		err = errors.New("the token did not reach the player; a proxy may have removed it")
	}
	return explain(err, oauthClient{}, token.AccessToken)
}

func (r requester) deviceFlow(
	ctx context.Context, provider provider, client oauthClient, audience string, prompt func(*oauth2.DeviceAuthResponse),
) (*oauth2.Token, error) {
	// Keycloak requires PKCE here too if the client enforces it. Other providers ignore parameters that they do not know.
	verifier := oauth2.GenerateVerifier()
	var device oauth2.DeviceAuthResponse
	form := url.Values{
		"scope":          {strings.Join(provider.player.Scopes, " ")},
		"code_challenge": {oauth2.S256ChallengeFromVerifier(verifier)}, "code_challenge_method": {"S256"},
	}
	if audience != "" {
		form.Set("audience", audience)
	}
	if err := r.postForm(ctx, client, provider.DeviceURL, form, &device); err != nil {
		return nil, err
	}
	if device.DeviceCode == "" || device.UserCode == "" || device.VerificationURI == "" {
		return nil, errors.New("the identity provider's answer lacks a code or the address at which to enter it")
	}
	prompt(&oauth2.DeviceAuthResponse{
		UserCode: printable(device.UserCode), Expiry: device.Expiry, Interval: device.Interval,
		VerificationURI: printable(device.VerificationURI), VerificationURIComplete: printable(device.VerificationURIComplete),
	})

	if device.Expiry.IsZero() {
		device.Expiry = time.Now().Add(maxLoginWait)
	}
	return r.pollForToken(ctx, client, device, verifier)
}

// pollForToken goes on through an outage at half the rate each time, as section 3.5 of RFC 8628 asks. Package oauth2 gives up.
func (r requester) pollForToken(
	ctx context.Context, client oauthClient, device oauth2.DeviceAuthResponse, verifier string,
) (*oauth2.Token, error) {
	const defaultSeconds, maxSeconds = 5, 60
	for {
		token, err := client.config().DeviceAccessToken(r.context(ctx), &device, oauth2.VerifierOption(verifier))
		if err != nil && !time.Now().Before(device.Expiry) {
			return nil, &requestError{code: "expired_token"}
		}
		if err = explain(err, client, device.DeviceCode, verifier); !IsTemporary(err) || ctx.Err() != nil {
			return token, err
		}
		device.Interval = max(device.Interval, min(2*cmp.Or(device.Interval, defaultSeconds), maxSeconds))
	}
}

func explainLoginFailure(err error, client oauthClient) error {
	switch refusalCode(err) {
	case "access_denied":
		return errors.New("the login was denied at the identity provider")
	case "expired_token":
		return errors.New("the code expired before it was confirmed; run `cloudevent-player login` again")
	case "invalid_client", "unauthorized_client":
		return fmt.Errorf("cannot sign in with the client %q: %w; allow it the device flow at the identity provider, "+
			"or set PLAYER_CLIENT_ID to another client, with PLAYER_CLIENT_SECRET if it has a secret", client.ID, err)
	}
	return fmt.Errorf("cannot sign in at the identity provider: %w", err)
}

// ErrNotRevoked is in the error of Logout if the login was removed here, but the provider could not be told.
var ErrNotRevoked = errors.New("the login was removed from this machine, but the identity provider did not revoke it")

// Logout removes the stored login for this server, and revokes it if the provider offers that. It needs no running player.
func Logout(ctx context.Context, options Options) (wasSignedIn bool, err error) {
	file := loginFileFor(options.Server)
	if _, found, err := file.read(); !found && err == nil {
		return false, nil
	}
	unlock, err := file.lock(ctx)
	if err != nil {
		return true, err
	}
	defer unlock()
	login, isIntact, _ := file.read() // A damaged file is removed too.
	if err := file.remove(); err != nil || !isIntact || login.Client.RevocationURL == "" {
		return true, err
	}

	form := url.Values{"token": {login.Token.RefreshToken}, "token_type_hint": {"refresh_token"}}
	if login.Token.RefreshToken == "" {
		form = url.Values{"token": {login.Token.AccessToken}, "token_type_hint": {"access_token"}}
	}
	if err := newRequester(options).postForm(ctx, login.Client, login.Client.RevocationURL, form, nil); err != nil {
		return true, fmt.Errorf("%w: %w", ErrNotRevoked, err)
	}
	return true, nil
}
