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

// cookies holds a login's id, and each unfinished attempt in a cookie of its own, so that two tabs can sign in at once.
type cookies struct {
	logins, attempts *sessions.CookieStore
	// name depends on the public URL, because cookies ignore ports.
	name string
}

// attempt is what the callback needs to know of the request that began a login.
type attempt struct {
	state, nonce, verifier, next string
}

func newCookies(sessionSecret string, publicURL *url.URL) cookies {
	newStore := func(path string, lifetime time.Duration) *sessions.CookieStore {
		store := sessions.NewCookieStore(secret.Key(sessionSecret, "cookie signatures"), secret.Key(sessionSecret, "cookie content"))
		store.Options = &sessions.Options{
			Path:     publicURL.Path + path,
			HttpOnly: true,
			Secure:   publicURL.Scheme == "https",
			SameSite: http.SameSiteLaxMode, // Strict would withhold the cookie on the way back from the provider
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
	return read(c.logins, r, c.name)("id")
}

func (c cookies) setLoginID(w http.ResponseWriter, r *http.Request, id string) error {
	session := blank(c.logins, c.name)
	session.Values["id"] = id
	return session.Save(r, w)
}

func (c cookies) clearLogin(w http.ResponseWriter) { expire(c.logins, w, c.name) }

func (c cookies) attemptName(state string) string { return c.name + "_" + hashOf(state)[:12] }

func (c cookies) addAttempt(w http.ResponseWriter, r *http.Request, a attempt) error {
	var earlier []string // browsers send the oldest first
	for _, cookie := range r.Cookies() {
		if strings.HasPrefix(cookie.Name, c.name+"_") {
			earlier = append(earlier, cookie.Name)
		}
	}
	for _, name := range earlier[:max(0, len(earlier)-maxAttempts+1)] {
		expire(c.attempts, w, name)
	}

	session := blank(c.attempts, c.attemptName(a.state))
	session.Values["state"], session.Values["nonce"] = a.state, a.nonce
	session.Values["verifier"], session.Values["next"] = a.verifier, a.next
	return session.Save(r, w)
}

// takeAttempt returns the attempt that this browser began with the state, and forgets it.
func (c cookies) takeAttempt(w http.ResponseWriter, r *http.Request, state string) (attempt, bool) {
	value := read(c.attempts, r, c.attemptName(state))
	if state == "" || value("state") != state {
		return attempt{}, false
	}
	expire(c.attempts, w, c.attemptName(state))
	return attempt{state, value("nonce"), value("verifier"), value("next")}, true
}

// read gives empty values for a cookie that is absent or unreadable.
func read(store *sessions.CookieStore, r *http.Request, name string) func(key string) string {
	session, err := store.New(r, name)
	return func(key string) string {
		if err != nil {
			return ""
		}
		value, _ := session.Values[key].(string)
		return value
	}
}

func blank(store *sessions.CookieStore, name string) *sessions.Session {
	session := sessions.NewSession(store, name)
	session.Options = store.Options
	return session
}

func expire(store *sessions.CookieStore, w http.ResponseWriter, name string) {
	options := *store.Options
	options.MaxAge = -1
	http.SetCookie(w, sessions.NewCookie(name, "", &options))
}

func hashOf(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:])
}
