package identity

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/store"
)

// maxNextBytes leaves room in the attempt's cookie, which holds 4 KB after two rounds of Base64.
const maxNextBytes = 1500

// BeginLogin returns the provider's URL at which the browser signs in. It comes back to next, if that is on this site.
func (s *Service) BeginLogin(w http.ResponseWriter, r *http.Request, next string) (string, error) {
	provider, err := s.loginEndpoints(r.Context())
	if err != nil {
		return "", err
	}
	if err := s.provider.probe(r.Context()); err != nil {
		return "", err
	}
	begun := attempt{state: rand.Text(), nonce: rand.Text(), verifier: oauth2.GenerateVerifier(), next: s.localPath(next)}
	if err := s.cookies.addAttempt(w, r, begun); err != nil {
		return "", err
	}
	return provider.oauth.AuthCodeURL(begun.state, s.callback(), oidc.Nonce(begun.nonce),
		oauth2.S256ChallengeOption(begun.verifier)), nil
}

func (s *Service) callback() oauth2.AuthCodeOption {
	return oauth2.SetAuthURLParam("redirect_uri", s.publicURL.String()+"/auth/callback")
}

func (s *Service) loginEndpoints(ctx context.Context) (*endpoints, error) {
	if !s.OffersLogin() {
		return nil, fault.New(fault.NotFound, "this player has no login of its own").WithHint(HowToTurnLoginOn)
	}
	return s.provider.endpoints(ctx)
}

// HowToTurnLoginOn is shown wherever the lack of a provider is in someone's way.
const HowToTurnLoginOn = "To turn login on, set API_AUTH_ISSUER (or API_OAUTH_SERVER_URL for Keycloak) and " +
	"API_OAUTH_CLIENT_ID. To try every role first, run: cloudevent-player demo"

// localPath returns next if it is a path on this site, and else the start page.
// Browsers read a backslash as a slash and drop tabs and line breaks, so those could smuggle in a host.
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

// FinishLogin handles the browser's return from the provider, and says who signed in and where they wanted to go.
func (s *Service) FinishLogin(w http.ResponseWriter, r *http.Request) (caller access.Caller, next string, err error) {
	ctx, query := s.provider.context(r.Context()), r.URL.Query()
	provider, err := s.loginEndpoints(ctx)
	if err != nil {
		return caller, "", err
	}
	begun, found := s.cookies.takeAttempt(w, r, query.Get("state"))
	switch {
	case !found:
		return caller, "", fault.New(fault.Invalid, "this sign-in has expired, was used already, or began in another browser")
	case query.Has("error"):
		return caller, "", fault.New(fault.Invalid, "the identity provider did not sign you in: %.200s",
			cmp.Or(query.Get("error_description"), query.Get("error")))
	case query.Has("iss") && query.Get("iss") != s.settings.Issuer:
		return caller, "", fault.New(fault.Invalid, "the answer came from another identity provider")
	}

	tokens, err := provider.oauth.Exchange(ctx, query.Get("code"), s.callback(), oauth2.VerifierOption(begun.verifier))
	if refusal := refusalIn(err); refusal != "" {
		return caller, "", fault.New(fault.Invalid, "the identity provider refused the sign-in (%s)", refusal).
			WithHint("If this keeps happening, check API_OAUTH_CLIENT_ID and API_OAUTH_CLIENT_SECRET.")
	} else if err != nil {
		return caller, "", errProviderDown(withoutBody(err))
	}
	fresh, err := s.loginFrom(ctx, provider, tokens, login{Nonce: begun.nonce})
	if fault.Is(err, fault.Unavailable) {
		return caller, "", err
	} else if err != nil {
		return caller, "", fault.New(fault.Invalid, "the identity provider's tokens are not valid: %s", err)
	}
	s.noteVisit(ctx, fresh.caller(""))
	return fresh.caller(""), begun.next, s.startLogin(w, r, fresh)
}

func (s *Service) startLogin(w http.ResponseWriter, r *http.Request, fresh login) error {
	id := rand.Text()
	sealed, err := s.box.Seal(id, fresh)
	if err != nil {
		return err
	}
	err = s.store.AddLogin(r.Context(), store.Login{
		IDHash: hashOf(id), Subject: fresh.Person.ID, SessionID: fresh.SessionID,
		EndsAt: time.Now().Add(loginLifetime), Sealed: sealed,
	})
	if err != nil {
		return err
	}
	// The cookie is about to forget any earlier login, which no logout could then reach.
	if earlier := s.cookies.loginID(r); earlier != "" {
		if err := s.endLogin(r.Context(), earlier); err != nil {
			return err
		}
	}
	return s.cookies.setLoginID(w, r, id)
}

func (s *Service) endLogin(ctx context.Context, id string) error {
	if err := s.store.DeleteLogin(ctx, hashOf(id)); err != nil {
		return err
	}
	return s.store.Revoke(ctx, underLogin+hashOf(id), time.Now(), maxRoleAge) // by then its streams have ended anyway
}

// Logout ends the browser's login here. It returns whose that was, if it still held,
// and the URL that ends it at the provider and leads back to the signed-out page.
func (s *Service) Logout(w http.ResponseWriter, r *http.Request) (caller access.Caller, next string, err error) {
	next = s.publicURL.String() + "/auth/signed-out"
	id := s.cookies.loginID(r)
	ended, err := s.loadLogin(r.Context(), id)
	if err == nil {
		caller, next, err = ended.caller(id), s.providerLogoutURL(r.Context(), ended, next), s.endLogin(r.Context(), id)
	}
	if err != nil && !fault.Is(err, fault.NotFound) {
		return caller, "", err
	}
	if id != "" {
		s.cookies.clearLogin(w)
	}
	return caller, next, nil
}

// providerLogoutURL returns back itself if the provider is down or has no logout.
func (s *Service) providerLogoutURL(ctx context.Context, ended login, back string) string {
	provider, err := s.loginEndpoints(ctx)
	if err != nil || provider.logoutURL == "" || s.provider.probe(ctx) != nil {
		return back
	}
	logout, err := url.Parse(provider.logoutURL)
	if err != nil {
		return back
	}
	query := logout.Query()
	query.Set("id_token_hint", ended.IDToken)
	query.Set("client_id", s.settings.ClientID)
	query.Set("post_logout_redirect_uri", back)
	logout.RawQuery = query.Encode()
	return logout.String()
}

// login is what the store keeps, encrypted, of a browser's login.
type login struct {
	Person        access.Person `json:"person"`
	Role          access.Role   `json:"role"`
	RoleReason    string        `json:"role_reason"`
	PreferredName string        `json:"preferred_name"`
	SessionID     string        `json:"session_id"`
	// CheckedAt is when the provider was last asked, and CheckAt when it must be asked again.
	CheckedAt time.Time `json:"checked_at"`
	CheckAt   time.Time `json:"check_at"`
	// Expiry is the access token's.
	Expiry       time.Time `json:"expiry"`
	Nonce        string    `json:"nonce"`
	IDToken      string    `json:"id_token"`
	AccessToken  string    `json:"access_token"`
	RefreshToken string    `json:"refresh_token"`
}

func (l login) caller(id string) access.Caller {
	return access.Caller{
		Person: l.Person, Role: l.Role, RoleReason: l.RoleReason, PreferredName: l.PreferredName,
		LoginID: id, SessionID: l.SessionID, Token: access.Secret(l.AccessToken), IssuedAt: l.CheckedAt, Expires: l.CheckAt,
	}
}

// refusalIn returns the OAuth error code if the provider answered no, as opposed to failing.
func refusalIn(err error) string {
	answer, ok := errors.AsType[*oauth2.RetrieveError](err)
	if !ok || answer.Response.StatusCode >= 500 || answer.Response.StatusCode == http.StatusTooManyRequests {
		return ""
	}
	return fmt.Sprintf("%.60s", cmp.Or(answer.ErrorCode, answer.Response.Status))
}

// withoutBody keeps the provider's answer, which may repeat a token, out of the log.
func withoutBody(err error) error {
	if answer, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		return errors.New("the token endpoint answered " + answer.Response.Status)
	}
	return err
}
