package identity

import (
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"net/url"
	"strings"
	"time"

	"cloudevent-player/internal/secret"

	"github.com/gorilla/sessions"
)

const (
	loginLifetime   = 30 * 24 * time.Hour
	attemptLifetime = 30 * time.Minute
	// maxAttempts keeps abandoned attempts from filling the browser's Cookie header.
	maxAttempts = 8
)

// cookies reads and writes the login cookies. One holds the login's id. Each unfinished login attempt has its own cookie,
// so that two tabs can sign in at once.
type cookies struct {
	logins, attempts *sessions.CookieStore
	// name depends on the public URL, because cookies ignore ports.
	name string
}

// loginAttempt holds what the callback needs to know about the request that started the login.
type loginAttempt struct {
	state, nonce, verifier, next string
}

func newCookies(sessionSecret string, publicURL *url.URL) cookies {
	newStore := func(path string, lifetime time.Duration) *sessions.CookieStore {
		store := sessions.NewCookieStore(secret.Key(sessionSecret, "cookie signatures"), secret.Key(sessionSecret, "cookie content"))
		store.Options = &sessions.Options{
			Path:     publicURL.Path + path,
			HttpOnly: true,
			Secure:   publicURL.Scheme == "https",
			SameSite: http.SameSiteLaxMode, // Strict would withhold the cookie on the way back from the provider.
		}
		store.MaxAge(int(lifetime.Seconds()))
		return store
	}
	return cookies{
		logins:   newStore("/", loginLifetime),
		attempts: newStore("/auth/", attemptLifetime),
		name:     CookieName(publicURL, "login"),
	}
}

// CookieName returns a name that no other player on the same host uses.
func CookieName(publicURL *url.URL, purpose string) string {
	return "player_" + hashOf(publicURL.String())[:8] + "_" + purpose
}

func (c cookies) loginID(r *http.Request) string {
	return readCookie(c.logins, r, c.name)("id")
}

func (c cookies) setLoginID(w http.ResponseWriter, r *http.Request, id string) error {
	session := newSession(c.logins, c.name)
	session.Values["id"] = id
	return session.Save(r, w)
}

func (c cookies) clearLogin(w http.ResponseWriter) { deleteCookie(c.logins, w, c.name) }

func (c cookies) attemptName(state string) string { return c.name + "_" + hashOf(state)[:12] }

func (c cookies) addAttempt(w http.ResponseWriter, r *http.Request, a loginAttempt) error {
	var previous []string // Browsers send the oldest first.
	for _, cookie := range r.Cookies() {
		if strings.HasPrefix(cookie.Name, c.name+"_") {
			previous = append(previous, cookie.Name)
		}
	}
	for _, name := range previous[:max(0, len(previous)-maxAttempts+1)] {
		deleteCookie(c.attempts, w, name)
	}

	session := newSession(c.attempts, c.attemptName(a.state))
	session.Values["state"] = a.state
	session.Values["nonce"] = a.nonce
	session.Values["verifier"] = a.verifier
	session.Values["next"] = a.next
	return session.Save(r, w)
}

// takeAttempt returns the login attempt that this browser started with the given state, and deletes its cookie.
func (c cookies) takeAttempt(w http.ResponseWriter, r *http.Request, state string) (loginAttempt, bool) {
	value := readCookie(c.attempts, r, c.attemptName(state))
	if state == "" || value("state") != state {
		return loginAttempt{}, false
	}
	deleteCookie(c.attempts, w, c.attemptName(state))
	return loginAttempt{state, value("nonce"), value("verifier"), value("next")}, true
}

// readCookie returns a function that looks up the cookie's values. They are all empty if the cookie is absent or
// unreadable.
func readCookie(store *sessions.CookieStore, r *http.Request, name string) func(key string) string {
	session, err := store.New(r, name)
	return func(key string) string {
		if err != nil {
			return ""
		}
		value, _ := session.Values[key].(string)
		return value
	}
}

func newSession(store *sessions.CookieStore, name string) *sessions.Session {
	session := sessions.NewSession(store, name)
	session.Options = store.Options
	return session
}

func deleteCookie(store *sessions.CookieStore, w http.ResponseWriter, name string) {
	options := *store.Options
	options.MaxAge = -1
	http.SetCookie(w, sessions.NewCookie(name, "", &options))
}

func hashOf(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:])
}
