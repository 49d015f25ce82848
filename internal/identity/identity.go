// Package identity authenticates callers: browsers through an OpenID Connect login, and programs through a bearer token.
package identity

import (
	"context"
	"log/slog"
	"net/http"
	"net/url"
	"strings"

	"golang.org/x/sync/singleflight"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/config"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/secret"
	"cloudevent-player/internal/store"
)

// Service identifies callers and manages their logins.
type Service struct {
	// Keycloak is nil without a service account.
	Keycloak *Keycloak

	settings  config.Auth
	publicURL *url.URL
	store     *store.Store
	logger    *slog.Logger

	// policy returns the policy in force. If it sets limits by group, a login must fail while the user's groups are unknown.
	policy func() access.Policy

	warnings  *warningLog
	provider  *provider
	issuers   *issuers
	cookies   cookies
	box       secret.Box[login]
	visits    *visits
	refreshes *singleflight.Group

	bearerGroups *groupCache
}

// New returns a service for the settings, which must include a session secret if they name a provider. It does not contact
// the provider, so the player can start while the provider is down.
func New(
	settings config.Auth, policy func() access.Policy, publicURL *url.URL, db *store.Store, logger *slog.Logger,
) (*Service, error) {
	// The key depends on the issuer, so changing the issuer ends all logins.
	box, err := secret.NewBox[login](settings.SessionSecret, "logins of "+settings.Issuer)
	if err != nil {
		return nil, err
	}
	s := &Service{
		settings: settings, publicURL: publicURL, store: db, logger: logger,
		policy:   policy,
		warnings: newWarningLog(logger),
		provider: newProvider(settings),
		issuers:  newIssuers(settings),
		cookies:  newCookies(settings.SessionSecret, publicURL),
		box:      box, refreshes: &singleflight.Group{}, visits: &visits{recorded: map[string]store.Visitor{}},
		bearerGroups: &groupCache{},
	}
	if settings.AdminClientID != "" {
		s.Keycloak = newKeycloak(settings, s.provider)
	}
	return s, nil
}

// At returns a copy of the service for browsers that reach the player at another URL.
func (s *Service) At(publicURL *url.URL) *Service {
	clone := *s
	clone.publicURL = publicURL
	clone.cookies = newCookies(s.settings.SessionSecret, publicURL)
	return &clone
}

// HasProvider reports whether an identity provider is configured.
func (s *Service) HasProvider() bool { return s.settings.Issuer != "" }

// OffersLogin reports whether the player signs people in itself, rather than leaving that to a proxy.
func (s *Service) OffersLogin() bool { return s.settings.ClientID != "" }

// Identify returns the caller of a request. An invalid token is an error, but a login that has ended just counts as signed
// out.
func (s *Service) Identify(ctx context.Context, r *http.Request) (access.Caller, error) {
	caller, err := s.identify(ctx, r)
	if caller.SignedIn() {
		s.recordVisit(ctx, caller)
		s.warnings.logOnce(caller)
	}
	return caller, err
}

func (s *Service) identify(ctx context.Context, r *http.Request) (access.Caller, error) {
	if !s.HasProvider() {
		return access.Caller{Role: access.User}, nil
	}
	if token, sent := tokenOf(r.Header); sent {
		return s.bearerCaller(ctx, token)
	}
	if loginID := s.cookies.loginID(r); loginID != "" {
		caller, err := s.loginCaller(ctx, loginID)
		if !fault.Is(err, fault.NotFound) {
			return caller, err
		}
	}
	if s.settings.Optional {
		return access.Caller{Role: access.User}, nil
	}
	return access.Caller{}, nil
}

// SendsToken reports whether a request offers a token as its credentials.
func SendsToken(r *http.Request) bool {
	_, sent := tokenOf(r.Header)
	return sent
}

// BearerToken returns the token of an Authorization header in the Bearer scheme.
func BearerToken(header http.Header) (token string, sent bool) {
	scheme, token, _ := strings.Cut(header.Get("Authorization"), " ")
	return strings.TrimSpace(token), strings.EqualFold(scheme, "Bearer")
}

func tokenOf(header http.Header) (token string, sent bool) {
	if token, sent := BearerToken(header); sent {
		return token, true
	}
	for _, name := range []string{"X-Auth-Request-Access-Token", "X-Forwarded-Access-Token"} {
		if token := header.Get(name); token != "" {
			return token, true
		}
	}
	return "", false
}
