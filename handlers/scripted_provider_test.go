package handlers_test

import (
	"cmp"
	"crypto/ed25519"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/tidwall/gjson"

	pt "cloudevent-player/internal/testing/playertest"
)

// providerScript says how a scriptedProvider responds. Claims are members of a JSON object, such as `"roles":["admin"]`.
type providerScript struct {
	discovery string
	// Without accessClaims, the access token is opaque.
	idClaims, accessClaims, userInfoClaims string

	// expiresAtOnce makes the player refresh the login on every request.
	expiresAtOnce, noRefreshToken, noIDTokenOnRefresh bool
	signsUserInfo                                     bool
	userInfoStatus, keysStatus                        int
	// With a tokenStatus the token endpoint fails, and its error description repeats the request.
	tokenStatus int
	tokenError  string
	// secretOnlyInBody refuses a client secret in the Authorization header.
	secretOnlyInBody bool
	// admin serves Keycloak's admin API.
	admin http.HandlerFunc
}

// scriptedProvider is an OpenID Connect provider with one account, which can imitate the quirks and failures of real ones.
// Each refresh token works once.
type scriptedProvider struct {
	t      *testing.T
	server *httptest.Server
	issuer string

	mu                  sync.Mutex
	script              providerScript
	key                 jose.JSONWebKey
	nonce, refreshToken string
	tokenRequests       int
}

func startScriptedProvider(t *testing.T, script providerScript) *scriptedProvider {
	t.Helper()
	return startScriptedProviderWith(t, script, (*httptest.Server).Start)
}

func startScriptedProviderWith(t *testing.T, script providerScript, start func(*httptest.Server)) *scriptedProvider {
	t.Helper()
	s := &scriptedProvider{t: t, script: script}
	s.rotateKey()
	s.server = httptest.NewUnstartedServer(s)
	s.server.Config.ErrorLog = log.New(io.Discard, "", 0) // It would report each rejected certificate.
	start(s.server)
	t.Cleanup(s.server.Close)
	s.issuer = s.server.URL + "/realms/test"
	return s
}

func (s *scriptedProvider) startPlayer(settings ...string) *pt.Player {
	s.t.Helper()
	defaults := []string{"API_AUTH_ISSUER=" + s.issuer, "API_OAUTH_CLIENT_ID=player", "API_AUTH_ROLES_CLAIM=roles"}
	return pt.Start(s.t, append(defaults, settings...)...)
}

func (s *scriptedProvider) change(edit func(*providerScript)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	edit(&s.script)
}

func (s *scriptedProvider) rotateKey() {
	s.mu.Lock()
	defer s.mu.Unlock()
	_, private, err := ed25519.GenerateKey(nil)
	pt.Must(s.t, err)
	s.key = jose.JSONWebKey{Key: private, KeyID: rand.Text()}
}

func (s *scriptedProvider) countTokenRequests() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.tokenRequests
}

// beginLogin returns the parameters with which the provider would send the browser back.
func (s *scriptedProvider) beginLogin(browser pt.Client) url.Values {
	s.t.Helper()
	request := redirectQuery(s.t, browser.Get("/auth/login").Expect(302))
	s.mu.Lock()
	defer s.mu.Unlock()
	s.nonce = request.Get("nonce")
	return url.Values{"code": {"code-SECRET"}, "state": {request.Get("state")}, "iss": {s.issuer}}
}

func redirectQuery(t *testing.T, redirect pt.Response) url.Values {
	t.Helper()
	target, err := url.Parse(redirect.Header.Get("Location"))
	pt.Must(t, err)
	return target.Query()
}

func (s *scriptedProvider) trySignIn(p *pt.Player) (browser pt.Client, callback pt.Response) {
	s.t.Helper()
	browser = p.WithCookies()
	return browser, browser.Get("/auth/callback?" + s.beginLogin(browser).Encode())
}

func (s *scriptedProvider) signIn(p *pt.Player) pt.Client {
	s.t.Helper()
	browser, callback := s.trySignIn(p)
	callback.Expect(303)
	return browser
}

// bearer returns a client that sends a token with the claims.
func (s *scriptedProvider) bearer(p *pt.Player, claims string) pt.Client {
	s.mu.Lock()
	defer s.mu.Unlock()
	return p.With("Authorization", "Bearer "+s.sign(claims))
}

// object returns a JSON object of the members, and of those defaults whose keys the members lack.
func object(members string, defaults ...string) string {
	given := gjson.Parse("{" + members + "}")
	for _, member := range defaults {
		if key, _, _ := strings.Cut(member, ":"); !given.Get(strings.Trim(key, `"`)).Exists() {
			members += "," + member
		}
	}
	return "{" + strings.TrimPrefix(members, ",") + "}"
}

func (s *scriptedProvider) sign(claims string, defaults ...string) string {
	payload := object(claims, append(defaults, fmt.Sprintf(`"iss":%q`, s.issuer), `"sub":"ada"`,
		fmt.Sprintf(`"iat":%d`, time.Now().Unix()), fmt.Sprintf(`"exp":%d`, time.Now().Add(time.Hour).Unix()))...)
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.EdDSA, Key: s.key}, nil)
	pt.Must(s.t, err)
	signed, err := signer.Sign([]byte(payload))
	pt.Must(s.t, err)
	token, err := signed.CompactSerialize()
	pt.Must(s.t, err)
	return token
}

func (s *scriptedProvider) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	w.Header().Set("Content-Type", "application/json")
	switch strings.TrimPrefix(r.URL.Path, "/realms/test") {
	case "/.well-known/openid-configuration":
		_, _ = io.WriteString(w, object(s.script.discovery, fmt.Sprintf(`"issuer":%q`, s.issuer),
			fmt.Sprintf(`"authorization_endpoint":"%[1]s/auth","token_endpoint":"%[1]s/token","jwks_uri":"%[1]s/keys",`+
				`"userinfo_endpoint":"%[1]s/userinfo","end_session_endpoint":"%[1]s/logout"`, s.issuer)))
	case "/keys":
		w.WriteHeader(cmp.Or(s.script.keysStatus, http.StatusOK))
		pt.Must(s.t, json.NewEncoder(w).Encode(jose.JSONWebKeySet{Keys: []jose.JSONWebKey{s.key.Public()}}))
	case "/token", "/protocol/openid-connect/token":
		s.issueTokens(w, r)
	case "/userinfo":
		body := object(s.script.userInfoClaims, `"sub":"ada"`)
		if s.script.signsUserInfo {
			w.Header().Set("Content-Type", "application/jwt")
			body = s.sign(s.script.userInfoClaims, `"aud":"player"`)
		}
		w.WriteHeader(cmp.Or(s.script.userInfoStatus, http.StatusOK))
		_, _ = io.WriteString(w, body)
	default:
		s.script.admin(w, r)
	}
}

func (s *scriptedProvider) issueTokens(w http.ResponseWriter, r *http.Request) {
	s.tokenRequests++
	_, secretInHeader, _ := r.BasicAuth()
	isRefresh := r.PostFormValue("grant_type") == "refresh_token"
	refuse := func(status int, code string) {
		w.WriteHeader(status)
		_, _ = fmt.Fprintf(w, `{"error":%q,"error_description":%q}`, code,
			"E1234 cannot use "+r.PostForm.Encode()+" with "+secretInHeader)
	}
	switch {
	case r.PostFormValue("grant_type") == "client_credentials":
		_, _ = io.WriteString(w, `{"access_token":"service-SECRET","token_type":"Bearer"}`)
	case s.script.tokenStatus != 0:
		refuse(s.script.tokenStatus, s.script.tokenError)
	case s.script.secretOnlyInBody && r.PostFormValue("client_secret") == "":
		refuse(http.StatusUnauthorized, "invalid_client")
	case isRefresh && r.PostFormValue("refresh_token") != s.refreshToken:
		refuse(http.StatusBadRequest, "invalid_grant")
	default:
		pt.Must(s.t, json.NewEncoder(w).Encode(s.newTokens(isRefresh)))
	}
}

type tokenResponse struct {
	AccessToken  string `json:"access_token"`
	RefreshToken string `json:"refresh_token,omitempty"`
	IDToken      string `json:"id_token,omitempty"`
	ExpiresIn    int    `json:"expires_in"`
}

func (s *scriptedProvider) newTokens(isRefresh bool) tokenResponse {
	tokens := tokenResponse{AccessToken: "opaque-SECRET", ExpiresIn: 3600}
	if s.script.accessClaims != "" {
		tokens.AccessToken = s.sign(s.script.accessClaims, `"aud":"player"`)
	}
	if !s.script.noRefreshToken {
		s.refreshToken = "refresh-SECRET-" + rand.Text()
		tokens.RefreshToken = s.refreshToken
	}
	if !isRefresh || !s.script.noIDTokenOnRefresh {
		tokens.IDToken = s.sign(s.script.idClaims, `"aud":"player"`, fmt.Sprintf(`"nonce":%q`, s.nonce))
	}
	if s.script.expiresAtOnce {
		tokens.ExpiresIn = -1
	}
	return tokens
}

// expectLog checks that the player's log has each text, and no credential of a scriptedProvider.
func expectLog(t *testing.T, p *pt.Player, texts ...string) {
	t.Helper()
	for _, text := range texts {
		pt.Eventually(t, "the log has "+text, func() bool { return strings.Contains(p.Logs.String(), text) })
	}
	logs := strings.ReplaceAll(p.Logs.String(), "_SECRET", "") // The names of settings are not secret.
	equal(t, "the log has a credential", strings.Contains(logs, "SECRET") || strings.Contains(logs, "eyJ"), false)
}
