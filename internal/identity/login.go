package identity

import (
	"cmp"
	"context"
	"crypto/rand"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/store"
)

// maxNextBytes limits the return path so that the login attempt fits in a 4 KB cookie after being Base64-encoded twice.
const maxNextBytes = 1500

// BeginLogin returns the provider's sign-in URL. After signing in, the browser returns to next if that is a path on this
// site.
func (s *Service) BeginLogin(w http.ResponseWriter, r *http.Request, next string) (string, error) {
	provider, err := s.loginEndpoints(r.Context())
	if err != nil {
		return "", err
	}
	if err := s.provider.probe(r.Context()); err != nil {
		return "", err
	}
	pending := loginAttempt{state: rand.Text(), nonce: rand.Text(), verifier: oauth2.GenerateVerifier(), next: s.localPath(next)}
	if err := s.cookies.addAttempt(w, r, pending); err != nil {
		return "", err
	}
	options := []oauth2.AuthCodeOption{
		s.redirectURIOption(), oidc.Nonce(pending.nonce), oauth2.S256ChallengeOption(pending.verifier),
	}
	// Without this prompt, a provider that follows section 11 of OpenID Connect Core ignores offline_access.
	if s.settings.PromptConsent && slices.Contains(s.settings.Scopes, oidc.ScopeOfflineAccess) {
		options = append(options, oauth2.SetAuthURLParam("prompt", "consent"))
	}
	return provider.tokenEndpoint.config.AuthCodeURL(pending.state, options...), nil
}

func (s *Service) redirectURIOption() oauth2.AuthCodeOption {
	return oauth2.SetAuthURLParam("redirect_uri", s.publicURL.String()+"/auth/callback")
}

func (s *Service) loginEndpoints(ctx context.Context) (*endpoints, error) {
	if !s.OffersLogin() {
		return nil, fault.New(fault.NotFound, "this player has no login of its own").WithHint(HowToTurnLoginOn)
	}
	return s.provider.endpoints(ctx)
}

// HowToTurnLoginOn is the hint for every action that fails because no provider is configured.
const HowToTurnLoginOn = "To turn login on, set API_AUTH_ISSUER (or API_OAUTH_SERVER_URL for Keycloak) and " +
	"API_OAUTH_CLIENT_ID. To try every role first, run: cloudevent-player demo"

// localPath returns next if it is a path on this site, and otherwise the start page. It refuses backslashes and control
// characters, because browsers convert or drop them, which could turn the path into another host.
func (s *Service) localPath(next string) string {
	home := s.publicURL.Path + "/"
	path, _, _ := strings.Cut(next, "?")
	if !strings.HasPrefix(next, home) || strings.HasPrefix(next, home+"auth/") || len(next) > maxNextBytes ||
		strings.Contains(path, "//") || strings.Contains(path, "..") ||
		strings.ContainsFunc(next, func(r rune) bool { return r < ' ' || r == '\\' || r == 0x7f }) {
		return home
	}
	return next
}

// FinishLogin handles the browser's return from the provider. It returns who signed in, and the path that the browser was
// on its way to. That path is also returned with an error, so that another attempt can lead to it.
func (s *Service) FinishLogin(w http.ResponseWriter, r *http.Request) (caller access.Caller, next string, err error) {
	provider, err := s.loginEndpoints(s.provider.context(r.Context()))
	if err != nil {
		return caller, "", err
	}
	pending, found := s.cookies.takeAttempt(w, r, r.URL.Query().Get("state"))
	if !found {
		return caller, "", fault.New(fault.Invalid, "this sign-in has expired, was used already, or began in another browser")
	}
	caller, err = s.finishAttempt(w, r, provider, pending)
	return caller, pending.next, err
}

func (s *Service) finishAttempt(
	w http.ResponseWriter, r *http.Request, provider *endpoints, pending loginAttempt,
) (caller access.Caller, err error) {
	ctx := s.provider.context(r.Context())
	query := r.URL.Query()
	if err := provider.checkAuthorizationResponse(query); err != nil {
		return caller, err
	}

	tokens, err := provider.tokenEndpoint.exchange(ctx, query.Get("code"), pending.verifier, s.redirectURIOption())
	if refusal, refused := asRefusal(err); refused {
		return caller, fault.New(fault.Invalid, "the identity provider refused the sign-in (%s)", refusal.code).
			WithHint(refusal.hint()).Because(err)
	} else if err != nil {
		return caller, errProviderDown(err)
	}
	updated, err := s.loginFrom(ctx, provider, tokens, login{Nonce: pending.nonce})
	if fault.Is(err, fault.Unavailable) {
		return caller, err
	} else if err != nil {
		return caller, fault.New(fault.Invalid, "the identity provider's tokens are not valid: %s", err)
	}
	caller = updated.caller("")
	s.recordVisit(ctx, caller)
	s.warnings.logOnce(caller)
	return caller, s.startLogin(w, r, updated)
}

// checkAuthorizationResponse checks the issuer first, as RFC 9207 asks, because an error may come from another provider too.
func (e *endpoints) checkAuthorizationResponse(query url.Values) error {
	switch {
	case slices.ContainsFunc(query["iss"], func(issuer string) bool { return issuer != e.issuer }):
		return fault.New(fault.Invalid, "the answer came from another identity provider")
	case e.sendsIssuer && !query.Has("iss"):
		return fault.New(fault.Invalid, "the answer has no iss parameter, although the identity provider advertises it")
	case query.Has("error"):
		return fault.New(fault.Invalid, "the identity provider did not sign you in: %.200s",
			cmp.Or(query.Get("error_description"), query.Get("error")))
	case query.Get("code") == "":
		return fault.New(fault.Invalid, "the identity provider's answer has no authorization code")
	}
	return nil
}

func (s *Service) startLogin(w http.ResponseWriter, r *http.Request, updated login) error {
	id := rand.Text()
	sealed, err := s.box.Seal(id, updated)
	if err != nil {
		return err
	}
	err = s.store.AddLogin(r.Context(), store.Login{
		IDHash: hashOf(id), Subject: updated.Person.ID, SessionID: updated.SessionID,
		EndsAt: time.Now().Add(loginLifetime), Sealed: sealed,
	})
	if err != nil {
		return err
	}
	// End any previous login first. Once the cookie is overwritten, no logout could reach it.
	if previous := s.cookies.loginID(r); previous != "" {
		if err := s.endLogin(r.Context(), previous); err != nil {
			return err
		}
	}
	return s.cookies.setLoginID(w, r, id)
}

func (s *Service) endLogin(ctx context.Context, id string) error {
	if err := s.store.DeleteLogin(ctx, hashOf(id)); err != nil {
		return err
	}
	// The revocation can expire after maxRoleAge, because the login's streams end by then anyway.
	return s.store.Revoke(ctx, revokedLoginPrefix+hashOf(id), time.Now(), maxRoleAge)
}

// Logout ends the browser's login. It returns the user, if the login was still valid, and the URL to redirect to. That URL
// also signs the user out at the provider, and then leads to the signed-out page.
func (s *Service) Logout(w http.ResponseWriter, r *http.Request) (caller access.Caller, next string, err error) {
	next = s.publicURL.String() + "/auth/signed-out"
	id := s.cookies.loginID(r)
	ended, err := s.loadLogin(r.Context(), id)
	if err == nil {
		caller = ended.caller(id)
		next = s.providerLogoutURL(r.Context(), ended, next)
		err = s.endLogin(r.Context(), id)
	}
	if err != nil && !fault.Is(err, fault.NotFound) {
		return caller, "", err
	}
	if id != "" {
		s.cookies.clearLogin(w)
	}
	return caller, next, nil
}

// providerLogoutURL returns the provider's logout URL, or returnURL if the provider is down or has no logout endpoint.
func (s *Service) providerLogoutURL(ctx context.Context, ended login, returnURL string) string {
	provider, err := s.loginEndpoints(ctx)
	if err != nil || provider.logoutURL == "" || s.provider.probe(ctx) != nil {
		return returnURL
	}
	logout, err := url.Parse(provider.logoutURL)
	if err != nil {
		return returnURL
	}
	query := logout.Query()
	query.Set("id_token_hint", ended.IDToken)
	query.Set("client_id", s.settings.ClientID)
	query.Set("post_logout_redirect_uri", returnURL)
	// Cognito ignores the standard parameter, and shows an error page without its own.
	if _, idClaims := decodeJWT(ended.IDToken); idClaims.get("cognito:username").Exists() {
		query.Set("logout_uri", returnURL)
	}
	logout.RawQuery = query.Encode()
	return logout.String()
}
