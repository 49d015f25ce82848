package demo

import (
	"crypto/rand"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"cloudevent-player/internal/config"
	"cloudevent-player/internal/endpoint"
	"cloudevent-player/static"
)

// checkAuthorization validates an authorization request and returns its redirect URL. If it is invalid, it writes the
// error.
func checkAuthorization(w http.ResponseWriter, query url.Values) (*url.URL, bool) {
	redirectURL, isLocal := parseLoopbackURL(query.Get("redirect_uri"))
	var problem string
	switch {
	case query.Get("client_id") != ClientID:
		problem = "client_id must be " + ClientID
	case !isLocal:
		problem = "redirect_uri must be on loopback"
	case query.Get("response_type") != "code":
		problem = "response_type must be code"
	case !slices.Contains(strings.Fields(query.Get("scope")), "openid"):
		problem = "scope must include openid"
	case query.Get("code_challenge") == "" || query.Get("code_challenge_method") != "S256":
		problem = "PKCE with S256 is required"
	default:
		return redirectURL, true
	}
	http.Error(w, problem, http.StatusBadRequest)
	return nil, false
}

func parseLoopbackURL(text string) (*url.URL, bool) {
	parsed, err := endpoint.ParseHTTPURL(text)
	return parsed, err == nil && config.IsLoopback(parsed.Host)
}

// SignInAutomatically skips the choice of an account for one player. Any site can send a browser here, so a code goes
// only to that player's callback, which takes it only for a login that the same browser has begun.
func (p *Provider) SignInAutomatically(account, callback string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.automaticAccount, p.automaticCallback = account, callback
}

func (p *Provider) showAccounts(w http.ResponseWriter, r *http.Request) {
	redirectURL, ok := checkAuthorization(w, r.URL.Query())
	if !ok {
		return
	}
	p.mu.Lock()
	account, callback := p.automaticAccount, p.automaticCallback
	p.mu.Unlock()
	if account != "" && r.URL.Query().Get("redirect_uri") == callback {
		p.redirectWithCode(w, r, redirectURL, account)
		return
	}
	renderPage(w, r, http.StatusOK, accountsPage(r.URL.RequestURI(), p.currentAccounts()))
}

func (p *Provider) authorize(w http.ResponseWriter, r *http.Request) {
	redirectURL, ok := checkAuthorization(w, r.URL.Query())
	if !ok {
		return
	}
	account, known := p.account(r.PostFormValue("username"))
	if !known {
		http.Error(w, "there is no such account", http.StatusBadRequest)
		return
	}
	p.redirectWithCode(w, r, redirectURL, account.Name)
}

func (p *Provider) redirectWithCode(w http.ResponseWriter, r *http.Request, redirectURL *url.URL, account string) {
	query := r.URL.Query()
	p.mu.Lock()
	code := p.codes.add(grant{
		account: account, sessionID: rand.Text(),
		nonce: query.Get("nonce"), challenge: query.Get("code_challenge"), redirectURI: query.Get("redirect_uri"),
	}, time.Minute)
	p.mu.Unlock()

	redirectURL.RawQuery = url.Values{"code": {code}, "state": {query.Get("state")}, "iss": {p.Issuer}}.Encode()
	http.Redirect(w, r, redirectURL.String(), http.StatusSeeOther) //nolint:gosec // checked to be on loopback
}

func (p *Provider) endSession(w http.ResponseWriter, r *http.Request) {
	idToken, err := p.readToken(r.URL.Query().Get("id_token_hint"))
	redirectURL, isLocal := parseLoopbackURL(r.URL.Query().Get("post_logout_redirect_uri"))
	if err != nil || idToken.Type != "ID" || !isLocal {
		http.Error(w, "logout needs an id_token_hint, and a post_logout_redirect_uri on loopback", http.StatusBadRequest)
		return
	}
	p.mu.Lock()
	p.sessions = slices.DeleteFunc(p.sessions, func(session grant) bool { return session.sessionID == idToken.SessionID })
	p.mu.Unlock()
	http.Redirect(w, r, redirectURL.String(), http.StatusSeeOther) //nolint:gosec // checked to be on loopback
}

// Sessions returns how many sign-ins can still be refreshed.
func (p *Provider) Sessions() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return len(p.sessions)
}

func serveStyle(w http.ResponseWriter, r *http.Request) { static.Serve(w, r, "style.css") }
func serveIcon(w http.ResponseWriter, r *http.Request)  { static.Serve(w, r, "icon.svg") }
