package identity

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"slices"
	"strings"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/tidwall/gjson"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/fault"
)

// token is a JWT whose signature, issuer and expiry are good.
type token struct {
	*oidc.IDToken
	claims claims
	// headerType is the typ of the JOSE header; Keycloak has a claim of that name too.
	headerType string
}

func (e *endpoints) verify(ctx context.Context, raw string) (token, error) {
	return verifyWith(ctx, e.verifier, raw)
}

func verifyWith(ctx context.Context, verifier *oidc.IDTokenVerifier, raw string) (token, error) {
	verified, err := verifier.Verify(ctx, raw)
	// go-oidc flattens this error, so only its words tell an outage from a bad signature.
	if err != nil && strings.Contains(err.Error(), "signature: "+errNoKeys.Error()) {
		return token{}, errProviderDown(err)
	} else if err != nil {
		return token{}, err
	}
	var payload json.RawMessage
	if err := verified.Claims(&payload); err != nil {
		return token{}, err
	}
	encodedHeader, _, _ := strings.Cut(raw, ".")
	header, err := base64.RawURLEncoding.DecodeString(encodedHeader)
	return token{verified, claims(payload), gjson.GetBytes(header, "typ").Str}, err
}

func (t token) isFor(audience string) bool {
	return slices.Contains(t.Audience, audience) || t.claims.text("azp") == audience
}

type tokenKind int

const (
	accessToken tokenKind = iota
	idToken
	otherToken
)

// kind goes by what the token says of itself, and else by the claims that only one kind has.
func (t token) kind() tokenKind {
	declared := []string{t.claims.text("typ"), t.claims.text("token_use"), t.headerType}
	says := func(names ...string) bool {
		return slices.ContainsFunc(declared, func(value string) bool {
			return slices.Contains(names, strings.TrimPrefix(strings.ToLower(value), "application/"))
		})
	}
	switch {
	case says("refresh", "offline", "logout", "logout+jwt", "rt+jwt", "secevent+jwt") || t.claims.get("events").IsObject():
		return otherToken
	case says("id", "id_token", "id+jwt"):
		return idToken
	case says("bearer", "access", "at+jwt"):
		return accessToken
	case t.Nonce != "" || t.AccessTokenHash != "" || t.claims.text("c_hash") != "":
		return idToken
	}
	return accessToken
}

func (s *Service) bearerCaller(ctx context.Context, raw string) (access.Caller, error) {
	provider, err := s.provider.endpoints(ctx)
	if err != nil {
		return access.Caller{}, err
	}
	verified, err := provider.verify(ctx, raw)
	_, expired := errors.AsType[*oidc.TokenExpiredError](err)

	var refusal string
	switch {
	case fault.Is(err, fault.Unavailable):
		return access.Caller{}, err
	case expired:
		refusal = "has expired"
	case err != nil:
		refusal = "is not a JWT signed by the issuer " + s.settings.Issuer
	case !verified.isFor(s.settings.Audience):
		refusal = "is for another audience: its aud or azp must be " + s.settings.Audience
	case verified.kind() == otherToken, verified.kind() == idToken && s.OffersLogin():
		refusal = "is not an access token"
	case verified.Subject == "":
		refusal = "has no sub claim"
	default:
		caller := s.callerOf(namedClaims{"bearer token", verified.claims})
		caller.Token, caller.IssuedAt, caller.Expires = access.Secret(raw), verified.IssuedAt, verified.Expiry
		if !s.IsRevoked(caller) {
			return caller, nil
		}
		refusal = "has been revoked; get a new one"
	}
	return access.Caller{}, fault.New(fault.Unauthenticated, "the token %s", refusal)
}
