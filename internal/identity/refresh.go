package identity

import (
	"context"
	"encoding/json"
	"errors"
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
)

func errLoginEnded() error { return fault.New(fault.NotFound, "the login has ended") }

// loginCaller returns a NotFound failure for a login that has ended or cannot be refreshed.
func (s *Service) loginCaller(ctx context.Context, id string) (access.Caller, error) {
	current, err := s.loadLogin(ctx, id)
	if err == nil && !time.Now().Before(current.CheckAt) {
		// A refresh token may be good for one use, so parallel requests share a refresh, and none of them can abort it.
		var shared any
		shared, err, _ = s.refreshes.Do(id, func() (any, error) { return s.refresh(context.WithoutCancel(ctx), id) })
		current, _ = shared.(login)
	}
	if err != nil {
		return access.Caller{}, err
	}
	return access.Caller{
		Person: current.Person, Role: current.Role, RoleReason: current.RoleReason, LoginID: id, Expires: current.CheckAt,
	}, nil
}

func (s *Service) loadLogin(ctx context.Context, id string) (login, error) {
	sealed, err := s.store.SealedLogin(ctx, hashOf(id))
	if err != nil {
		return login{}, err
	}
	current, err := s.sealer.open(id, sealed)
	if err != nil {
		return login{}, errLoginEnded() // made under another issuer or secret
	}
	return current, nil
}

func (s *Service) refresh(ctx context.Context, id string) (login, error) {
	// Another refresh may have finished since the caller read the login.
	current, err := s.loadLogin(ctx, id)
	if err != nil || time.Now().Before(current.CheckAt) {
		return current, err
	}
	fresh, final, err := s.renew(s.provider.context(ctx), current)
	if err != nil {
		s.logger.Info("a login could not be refreshed", "user", current.Person.Username, "error", withoutBody(err))
		// After an outage of the provider the same login can be refreshed again.
		if final {
			return login{}, errors.Join(errLoginEnded(), s.store.DeleteLogin(ctx, hashOf(id)))
		}
		return login{}, errLoginEnded()
	}
	sealed, err := s.sealer.seal(id, fresh)
	if err != nil {
		return login{}, err
	}
	return fresh, s.store.UpdateLogin(ctx, hashOf(id), sealed)
}

// renew asks the provider for new tokens. With an error, final says that asking again is of no use.
func (s *Service) renew(ctx context.Context, current login) (fresh login, final bool, err error) {
	if current.RefreshToken == "" {
		return login{}, true, errors.New("the provider gave no refresh token")
	}
	provider, err := s.loginEndpoints(ctx)
	if err != nil {
		return login{}, false, err
	}
	tokens, err := provider.oauth.TokenSource(ctx, &oauth2.Token{RefreshToken: current.RefreshToken}).Token()
	if err != nil {
		return login{}, refusalIn(err) != "", err
	}
	fresh, err = s.loginFrom(ctx, provider, tokens, current)
	return fresh, !fault.Is(err, fault.Unavailable), err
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
	if verified, err := provider.verify(ctx, tokens.AccessToken); err == nil && verified.isFor(s.settings.Audience) {
		sources = append(sources, namedClaims{"access token", verified.claims})
		if expiry.IsZero() || verified.Expiry.Before(expiry) {
			expiry = verified.Expiry
		}
	}
	if _, _, found := s.findRoles(sources); !found {
		sources = append(sources, userInfo(ctx, provider, tokens, subject)...)
	}

	caller := s.callerOf(append(sources, knownOf(earlier.Person))...)
	caller.ID = subject
	fresh.Person, fresh.Role, fresh.RoleReason = caller.Person, caller.Role, caller.RoleReason
	fresh.CheckAt = nextCheck(expiry, fresh.RefreshToken != "")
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
func knownOf(person access.Person) namedClaims {
	names, _ := json.Marshal(struct { //nolint:errchkjson // strings always encode
		Username string `json:"preferred_username"`
		Email    string `json:"email"`
		FullName string `json:"name"`
	}{person.Username, person.Email, person.FullName})
	return namedClaims{claims: claims(names)}
}

func nextCheck(expiry time.Time, refreshable bool) time.Time {
	now := time.Now()
	if expiry.IsZero() {
		expiry = now.Add(unstatedLifetime)
	}
	if refreshable && expiry.After(now.Add(maxRoleAge)) {
		return now.Add(maxRoleAge)
	}
	return expiry
}
