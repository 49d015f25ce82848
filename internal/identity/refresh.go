package identity

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"time"

	"golang.org/x/oauth2"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/fault"
)

const (
	// maxRoleAge is how long a role that was taken away at the provider can live on here.
	maxRoleAge = 5 * time.Minute
	// unstatedLifetime serves for tokens whose provider names no expiry.
	unstatedLifetime = time.Hour
	// claimTime is how long a replica that dies during a refresh can hold up the others.
	claimTime  = 3 * providerTimeout
	claimPause = 25 * time.Millisecond
)

func errLoginEnded() error { return fault.New(fault.NotFound, "the login has ended") }

// loginCaller returns a NotFound failure for a login that has ended or cannot be refreshed.
func (s *Service) loginCaller(ctx context.Context, id string) (access.Caller, error) {
	current, err := s.loadLogin(ctx, id)
	if err == nil && s.isDue(current) {
		// A refresh token may be good for one use, so parallel requests share a refresh, and none of them can abort it.
		var shared any
		shared, err, _ = s.refreshes.Do(id, func() (any, error) { return s.refresh(context.WithoutCancel(ctx), id) })
		current, _ = shared.(login)
	}
	if err != nil {
		return access.Caller{}, err
	}
	return current.caller(id), nil
}

func (s *Service) isDue(current login) bool {
	return !time.Now().Before(current.CheckAt) || current.CheckedAt.Before(s.store.RevokedAt(rolesOf+current.Person.ID))
}

func (s *Service) loadLogin(ctx context.Context, id string) (login, error) {
	sealed, err := s.store.SealedLogin(ctx, hashOf(id))
	if err != nil {
		return login{}, err
	}
	current, err := s.box.Open(id, sealed)
	if err != nil {
		return login{}, errLoginEnded() // made under another issuer or secret
	}
	return current, nil
}

// refresh waits its turn among the replicas, by when another may have done it.
func (s *Service) refresh(ctx context.Context, id string) (login, error) {
	for claimed := false; ; {
		current, err := s.loadLogin(ctx, id)
		switch {
		case err == nil && claimed && s.isDue(current):
			return s.refreshClaimed(ctx, id, current)
		case err == nil && claimed:
			return current, s.store.UpdateLogin(ctx, hashOf(id), nil)
		case err != nil || !s.isDue(current):
			return current, err
		}
		if claimed, err = s.store.ClaimLogin(ctx, hashOf(id), claimTime); err != nil {
			return login{}, err
		} else if !claimed {
			time.Sleep(claimPause)
		}
	}
}

func (s *Service) refreshClaimed(ctx context.Context, id string, current login) (login, error) {
	ctx, cancel := context.WithTimeout(ctx, claimTime)
	defer cancel()
	fresh, final, err := s.renew(s.provider.context(ctx), current)
	if err != nil {
		s.logger.Info("a login could not be refreshed", "user", current.Person.Username, "error", withoutBody(err))
		// After an outage of the provider the same login can be refreshed again.
		if final {
			return login{}, errors.Join(errLoginEnded(), s.store.DeleteLogin(ctx, hashOf(id)))
		}
		return login{}, errors.Join(errLoginEnded(), s.store.UpdateLogin(ctx, hashOf(id), nil))
	}
	sealed, err := s.box.Seal(id, fresh)
	if err != nil {
		return login{}, err
	}
	return fresh, s.store.UpdateLogin(ctx, hashOf(id), sealed)
}

// renew asks the provider for new tokens. With an error, final says that asking again is of no use.
func (s *Service) renew(ctx context.Context, current login) (fresh login, final bool, err error) {
	if current.RefreshToken == "" && time.Now().After(current.Expiry) {
		return login{}, true, errors.New("the provider gave no refresh token")
	}
	provider, err := s.loginEndpoints(ctx)
	if err != nil {
		return login{}, false, err
	}
	if current.RefreshToken == "" {
		return s.recheck(ctx, provider, current)
	}
	asked := time.Now()
	tokens, err := provider.oauth.TokenSource(ctx, &oauth2.Token{RefreshToken: current.RefreshToken}).Token()
	if err != nil {
		return login{}, refusalIn(err) != "", err
	}
	fresh, err = s.loginFrom(ctx, provider, tokens, current)
	fresh.CheckedAt = asked // a role that changed since may not be in the answer
	return fresh, !fault.Is(err, fault.Unavailable), err
}

// recheck learns what it can without a refresh token: whether the access token still holds, and any roles in userinfo.
func (s *Service) recheck(ctx context.Context, provider *endpoints, current login) (fresh login, final bool, err error) {
	current.CheckedAt, current.CheckAt = time.Now(), nextCheck(current.Expiry)
	if provider.oidc.UserInfoEndpoint() == "" {
		return current, false, nil
	}
	var info json.RawMessage
	client := oauth2.NewClient(ctx, oauth2.StaticTokenSource(&oauth2.Token{AccessToken: current.AccessToken}))
	client.Timeout = providerTimeout
	if err := getJSON(ctx, client, provider.oidc.UserInfoEndpoint(), &info); err != nil {
		return login{}, errors.Is(err, answerError(http.StatusUnauthorized)), err
	}
	sources := []namedClaims{{"userinfo answer", claims(info)}}
	if _, _, found := s.findRoles(sources); found && claims(info).text("sub") == current.Person.ID {
		caller := s.callerOf(sources...)
		current.Person.Roles, current.Role, current.RoleReason = caller.Roles, caller.Role, caller.RoleReason
	}
	return current, false, nil
}

// loginFrom verifies the token endpoint's answer. For a first login, earlier holds only the nonce.
func (s *Service) loginFrom(ctx context.Context, provider *endpoints, tokens *oauth2.Token, earlier login) (login, error) {
	fresh := earlier
	fresh.AccessToken, fresh.RefreshToken = tokens.AccessToken, tokens.RefreshToken

	var sources []namedClaims
	subject, expiry := earlier.Person.ID, tokens.Expiry
	// A refresh need not bring a new ID token.
	if raw, _ := tokens.Extra("id_token").(string); raw != "" || subject == "" {
		id, err := s.verifyIDToken(ctx, provider, raw, earlier)
		if err != nil {
			return login{}, err
		}
		fresh.IDToken, subject = raw, id.Subject
		sources = append(sources, namedClaims{"ID token", id.claims})
		if expiry.IsZero() {
			expiry = id.Expiry
		}
	}
	// An access token that is opaque, or made for another service, says nothing, and is no fault.
	if verified, err := provider.verify(ctx, tokens.AccessToken); err == nil &&
		(verified.isFor(s.settings.Audience) || verified.isFor(s.settings.ClientID)) {
		sources = append(sources, namedClaims{"access token", verified.claims})
		if expiry.IsZero() || verified.Expiry.Before(expiry) {
			expiry = verified.Expiry
		}
	}
	if _, _, found := s.findRoles(sources); !found {
		sources = append(sources, userInfo(ctx, provider, tokens, subject)...)
	}

	caller := s.callerOf(append(sources, knownOf(earlier))...)
	caller.ID = subject
	fresh.Person, fresh.Role, fresh.RoleReason = caller.Person, caller.Role, caller.RoleReason
	fresh.PreferredName, fresh.SessionID = caller.PreferredName, cmp.Or(earlier.SessionID, caller.SessionID)
	if expiry.IsZero() {
		expiry = time.Now().Add(unstatedLifetime)
	}
	fresh.CheckedAt, fresh.CheckAt, fresh.Expiry = time.Now(), nextCheck(expiry), expiry
	return fresh, nil
}

func (s *Service) verifyIDToken(ctx context.Context, provider *endpoints, raw string, earlier login) (token, error) {
	if raw == "" {
		return token{}, errors.New("there is no ID token")
	}
	id, err := provider.verify(ctx, raw)
	isRefresh := earlier.Person.ID != ""
	switch {
	case err != nil:
		return token{}, err
	case !slices.Contains(id.Audience, s.settings.ClientID):
		return token{}, errors.New("the ID token is for another client")
	case id.Subject == "", isRefresh && id.Subject != earlier.Person.ID:
		return token{}, errors.New("the ID token names nobody, or somebody else")
	case !isRefresh && id.Nonce != earlier.Nonce:
		return token{}, errors.New("the ID token's nonce is not this sign-in's")
	}
	return id, nil
}

// userInfo returns nothing if the provider has no such endpoint or it fails, which leaves the lowest role.
func userInfo(ctx context.Context, provider *endpoints, tokens *oauth2.Token, subject string) []namedClaims {
	info, err := provider.oidc.UserInfo(ctx, oauth2.StaticTokenSource(tokens))
	var payload json.RawMessage
	if err != nil || info.Subject != subject || info.Claims(&payload) != nil {
		return nil
	}
	return []namedClaims{{"userinfo answer", claims(payload)}}
}

// knownOf carries a person's names, but not their roles, over a refresh that does not repeat them.
func knownOf(earlier login) namedClaims {
	names, _ := json.Marshal(struct { //nolint:errchkjson // strings always encode
		Username string `json:"preferred_username"`
		Email    string `json:"email"`
		FullName string `json:"name"`
	}{earlier.PreferredName, earlier.Person.Email, earlier.Person.FullName})
	return namedClaims{claims: claims(names)}
}

func nextCheck(expiry time.Time) time.Time {
	if latest := time.Now().Add(maxRoleAge); expiry.After(latest) {
		return latest
	}
	return expiry
}
