package handlers_test

import (
	"encoding/base64"
	"io"
	"net/http"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4/jwt"
	"github.com/tidwall/gjson"

	"cloudevent-player/internal/demo"
	pt "cloudevent-player/internal/testing/playertest"
)

func TestAdminEndsAUsersLoginsAndTokensImmediately(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	ended := []pt.Client{p.SignIn("operator"), p.SignIn("operator"), p.As("operator")}
	untouched := p.SignIn("user")
	var streams []*pt.Stream
	for _, client := range ended {
		streams = append(streams, client.Stream("/stream/events"))
	}
	kept := untouched.Stream("/stream/events")
	p.As("admin").Get("/admin/users").Expect(200, "operator@example.com", "API_KEYCLOAK_ADMIN_CLIENT_ID")
	p.As("admin").Submit("/api/users/end-logins", "id=demo-operator").Expect(200, "operator")

	p.As("operator").Get("/api/events").Expect(200)
	p.SignIn("operator").Get("/api/events").Expect(200)
	for _, stream := range streams {
		stream.Rest()
	}
	p.Publish(pt.Event("1"))
	equal(t, "another person's stream", kept.Next().ID, "1")
	p.Restart()
	for _, client := range ended {
		client.Get("/api/events").Expect(401)
	}
}

func logoutClaims(p *pt.Player, subject, sessionID string) demo.Claims {
	claims := p.Provider.AccessClaims("user")
	claims.Type, claims.Audience, claims.Subject, claims.SessionID = "Logout", jwt.Audience{demo.ClientID}, subject, sessionID
	claims.Events = map[string]struct{}{"http://schemas.openid.net/event/backchannel-logout": {}}
	return claims
}

// sessionOf returns the sid claim of the token in an Authorization header.
func sessionOf(t *testing.T, authorization string) string {
	t.Helper()
	payload, err := base64.RawURLEncoding.DecodeString(strings.Split(authorization, ".")[1])
	pt.Must(t, err)
	return gjson.GetBytes(payload, "sid").Str
}

func TestBackChannelLogoutBySessionOrSubject(t *testing.T) {
	t.Parallel()
	tokens := make(chan string, 10)
	p := withManager(t, startGateway(t, func(_ http.ResponseWriter, r *http.Request) { tokens <- r.Header.Get("Authorization") }))
	logOut := func(claims demo.Claims) pt.Response {
		return p.Submit("/auth/backchannel-logout", "logout_token="+p.Sign(claims))
	}
	first, second := p.SignIn("user"), p.SignIn("user")
	stream := first.Stream("/stream/events")
	firstToken := <-tokens

	for cause, invalidate := range map[string]func(*demo.Claims){
		"another kind":     func(c *demo.Claims) { c.Events = nil },
		"token of another": func(c *demo.Claims) { c.Nonce = "n" },
		"another audience": func(c *demo.Claims) { c.Audience = jwt.Audience{"other"} },
		"signed by":        func(c *demo.Claims) { c.Issuer += "x" },
		"expired":          func(c *demo.Claims) { c.IssuedAt = jwt.NewNumericDate(time.Now().Add(-time.Hour)) },
		"neither":          func(c *demo.Claims) { c.Subject = "" },
	} {
		claims := logoutClaims(p, "demo-user", "")
		invalidate(&claims)
		logOut(claims).Expect(400, cause)
	}
	first.Get("/api/events").Expect(200)

	logOut(logoutClaims(p, "demo-user", sessionOf(t, firstToken))).Expect(200)
	stream.Rest()
	first.Get("/api/events").Expect(401)
	p.With("Authorization", firstToken).Get("/api/events").Expect(401, "revoked")

	stream = second.Stream("/stream/events")
	bySubject := logoutClaims(p, "demo-user", "")
	logOut(bySubject).Expect(200)
	stream.Rest()
	second.Get("/api/events").Expect(401)

	later := p.SignIn("user")
	logOut(bySubject).Expect(200)
	later.Get("/api/events").Expect(200)
}

// The player reaches the provider through a proxy, which can simulate an outage or serve another provider's keys.
func TestLoginRecoversFromProviderOutageAndKeyRotation(t *testing.T) {
	t.Parallel()
	provider, rotated := pt.StartProvider(t, time.Hour), pt.StartProvider(t, time.Hour)
	var down, useNewKeys atomic.Bool
	transport := &http.Transport{DisableKeepAlives: true}
	backEnd := startGateway(t, func(w http.ResponseWriter, r *http.Request) {
		target, _ := url.Parse(provider.Issuer)
		if useNewKeys.Load() && strings.HasSuffix(r.URL.Path, "/certs") {
			target, _ = url.Parse(rotated.Issuer)
		}
		target.Path = ""
		if down.Load() {
			w.WriteHeader(http.StatusBadGateway)
			return
		}
		(&httputil.ReverseProxy{Transport: transport, Rewrite: func(r *httputil.ProxyRequest) { r.SetURL(target) }}).ServeHTTP(w, r)
	})
	down.Store(true)
	p := pt.StartWithProvider(t, provider, "API_OAUTH_SERVER_URL_BACKEND="+backEnd)
	for range 2 { // The first round is before discovery, and the second after it.
		down.Store(true)
		p.Publish(pt.Event("1"))
		page := p.Get("/auth/login").Expect(503, "cannot be reached", "tries again")
		equal(t, "Refresh", page.Header.Get("Refresh"), "5")
		down.Store(false)
		p.SignIn("user").Get("/").Expect(200)
	}
	down.Store(true)
	p.As("user").Get("/api/events").Expect(200)

	down.Store(false)
	useNewKeys.Store(true)
	token, err := rotated.Sign(provider.AccessClaims("user"))
	pt.Must(t, err)
	p.With("Authorization", "Bearer "+token).Get("/api/events").Expect(200)
	p.As("user").Get("/api/events").Expect(401)
}

func TestTokensAreReadFromLoginProxyHeaders(t *testing.T) {
	t.Parallel()
	provider := pt.StartProvider(t, time.Hour)
	p := pt.Start(t, "AUTH_ISSUER="+provider.Issuer, "auth_audience="+demo.ClientID, "AUTH_ROLE_ADMIN=boss,operator",
		"AUTH_JWKS_URL="+provider.Issuer+"/protocol/openid-connect/certs")
	p.Provider = provider
	for _, header := range []string{"X-Auth-Request-Access-Token", "X-Forwarded-Access-Token"} {
		p.With(header, p.Token("operator")).Get("/api/auth/info").Expect(200, `"role":"admin"`)
		p.With(header, p.Token("operator")+"x").Get("/").Expect(401)
	}
	p.Get("/").Expect(401)
}

func TestRevocationEndsAnExportInProgress(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	for range 4 { // This is more data than the connection's buffers hold.
		p.Publish(pt.Events(1, 80, `"data":"`+strings.Repeat("x", 100_000)+`"`)...)
	}
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, p.URL+"/api/export", nil)
	pt.Must(t, err)
	response, err := p.SignIn("user").HTTP.Do(request)
	pt.Must(t, err)
	defer func() { _ = response.Body.Close() }()
	p.As("admin").Submit("/api/users/end-logins", "id=demo-user").Expect(200)
	_, err = io.Copy(io.Discard, response.Body)
	equal(t, "the download's end", err, io.ErrUnexpectedEOF)
}
