package handlers_test

import (
	"encoding/base64"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"cloudevent-player/internal/demo"
	pt "cloudevent-player/internal/testing/playertest"
)

func TestBadTokensGet401(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	signedBy := func(provider *demo.Provider, change func(*demo.Claims)) string {
		claims := p.Provider.AccessClaims("admin")
		change(&claims)
		token, err := provider.Sign(claims)
		pt.Must(t, err)
		return token
	}
	signed := func(change func(*demo.Claims)) string { return signedBy(p.Provider, change) }
	user, admin := strings.Split(p.Token("user"), "."), strings.Split(p.Token("admin"), ".")
	hmac, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.HS256, Key: make([]byte, 32)}, nil)
	pt.Must(t, err)
	symmetric, err := jwt.Signed(hmac).Claims(p.Provider.AccessClaims("admin")).Serialize()
	pt.Must(t, err)

	for name, token := range map[string]string{
		"edited":           user[0] + "." + admin[1] + "." + user[2],
		"unsigned":         base64.RawURLEncoding.EncodeToString([]byte(`{"alg":"none"}`)) + "." + admin[1] + ".",
		"symmetric":        symmetric,
		"foreign key":      signedBy(pt.StartProvider(t, time.Hour), func(*demo.Claims) {}),
		"expired":          signed(func(c *demo.Claims) { c.Expiry = jwt.NewNumericDate(time.Now().Add(-2 * time.Second)) }),
		"without expiry":   signed(func(c *demo.Claims) { c.Expiry = nil }),
		"not yet valid":    signed(func(c *demo.Claims) { c.NotBefore = jwt.NewNumericDate(time.Now().Add(time.Hour)) }),
		"foreign issuer":   signed(func(c *demo.Claims) { c.Issuer += "/" }),
		"foreign audience": signed(func(c *demo.Claims) { c.Party = "another-client" }),
		"ID token":         signed(func(c *demo.Claims) { c.Type = "ID" }),
		"untyped ID token": signed(func(c *demo.Claims) { c.Type, c.Nonce = "", "n" }),
		"refresh token":    signed(func(c *demo.Claims) { c.Type = "Refresh" }),
		"offline token":    signed(func(c *demo.Claims) { c.Type = "Offline" }),
		"logout token":     signed(func(c *demo.Claims) { c.Type = "Logout" }),
		"without subject":  signed(func(c *demo.Claims) { c.Subject = "" }),
		"no JWT":           "nonsense",
		"empty":            "",
	} {
		for _, path := range []string{"/api/events", "/api/auth/info", "/"} {
			equal(t, name+" token at "+path, p.With("Authorization", "Bearer "+token).Get(path).Status, 401)
		}
	}

	byAudience := signed(func(c *demo.Claims) { c.Party, c.Audience = "another-client", jwt.Audience{"x", demo.ClientID} })
	p.With("Authorization", "bearer "+byAudience).Get("/api/tasks").Expect(200)
	p.With("X-Auth-Request-Access-Token", p.Token("admin")).Get("/api/tasks").Expect(200)
	p.SignIn("admin").With("Authorization", "Bearer nonsense").Get("/api/events").Expect(401)
}

func TestLoginTakesRolesFromTheAccessTokenAndReturnsToThePage(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	browser := p.WithCookies()
	login := browser.Get("/me?tab=1").Expect(302).Header.Get("Location")
	back := browser.Get(browser.Authorize(login, "operator")).Expect(303)
	equal(t, "the page after the login", back.Header.Get("Location"), "/me?tab=1")

	for _, line := range back.Header.Values("Set-Cookie") {
		cookie, err := http.ParseSetCookie(line)
		pt.Must(t, err)
		equal(t, "HttpOnly, Lax and not Secure", cookie.HttpOnly && cookie.SameSite == http.SameSiteLaxMode && !cookie.Secure, true)
	}
	browser.Get("/api/auth/info").Expect(200, `{"authenticated":true,"role":"operator","user":{"user_id":"demo-operator",`+
		`"username":"operator","email":"operator@example.com","full_name":"Demo operator","roles":["operator"],"groups":[]}}`)
	browser.Get("/me").Expect(200, "realm_access.roles in the access token")
}

func TestAFailedSignInCanBeTriedAgainForTheSamePage(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	browser := p.WithCookies()
	login := browser.Get("/?filter=type:a").Expect(302).Header.Get("Location")
	refused := browser.Get(browser.Authorize(login, "user")+"&error=access_denied").Expect(400, "access_denied")
	equal(t, "Try again", refused.Find("main a.primary").AttrOr("href", ""), login)

	pt.Must(t, p.Provider.Close())
	equal(t, "Try again while the provider is down", browser.Get(login).Expect(503).Find("main a.primary").AttrOr("href", ""), login)
}

func TestCookiesAreSecureUnderHTTPS(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, "API_PUBLIC_URL=https://player.example", "API_SINK_OPEN=true")
	redirect := p.Get("/auth/login?next=/me").Expect(302).Header.Get("Location")
	equal(t, "the first hop", redirect, "https://player.example/auth/login?moved=1&next=%2Fme")
	cookie := p.With("Host", "player.example").Get("/auth/login").Expect(302).Header.Get("Set-Cookie")
	equal(t, "Secure", strings.Contains(cookie, "; Secure"), true)
}

func TestNextParameterCannotRedirectToAnotherSite(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	for _, next := range []string{
		"https://elsewhere.example/", "//elsewhere.example", `/\elsewhere.example`, "/\t/elsewhere.example",
		"/.//elsewhere.example", "javascript:alert(1)", "elsewhere.example", "/auth/login", "/" + strings.Repeat("a", 5000),
	} {
		browser := p.WithCookies()
		back := browser.Get(browser.Authorize("/auth/login?next="+url.QueryEscape(next), "user")).Expect(303)
		equal(t, "where next="+next+" leads", back.Header.Get("Location"), "/")
	}
}

func TestCallbackRequiresALoginStartedInTheSameBrowser(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	browser := p.WithCookies()
	first, second := browser.Authorize("/auth/login", "user"), browser.Authorize("/auth/login", "admin")
	p.WithCookies().Get(first).Expect(400, "another browser")
	browser.Get(second).Expect(303)
	browser.Get(first).Expect(303) // Two tabs may sign in at once.
	browser.Get(first).Expect(400)

	for _, tampered := range []struct{ parameter, errorText string }{{"nonce", "nonce"}, {"code_challenge", "invalid_grant"}} {
		providerURL, err := url.Parse(browser.Get("/auth/login").Header.Get("Location"))
		pt.Must(t, err)
		query := providerURL.Query()
		query.Set(tampered.parameter, "someone-elses")
		providerURL.RawQuery = query.Encode()
		callback := browser.PostForm(providerURL.String(), url.Values{"username": {"admin"}}).Header.Get("Location")
		browser.Get(callback).Expect(400, tampered.errorText)
	}
}

func TestLoginSurvivesARestartButNotAnotherIssuer(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	browser := p.SignIn("admin")
	p.Restart()
	browser.Get("/api/tasks").Expect(200)
	p.Restart("API_AUTH_ISSUER=" + pt.StartProvider(t, time.Hour).Issuer)
	browser.Get("/api/tasks").Expect(401)
}

func TestLogoutEndsTheLoginEverywhere(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	browser := p.SignIn("user")
	site, _ := url.Parse(p.URL)
	cookie := browser.HTTP.Jar.Cookies(site)[0]
	copied := p.With("Cookie", cookie.String())
	stream := copied.Stream("/stream/events")

	providerURL := browser.Do("POST", "/auth/logout", "").Expect(303).Header.Get("Location")
	equal(t, "messages before the stream ends", len(stream.Rest()), 0)
	copied.Get("/api/events").Expect(401)
	redirect := copied.With("HX-Request", "true").With("HX-Current-URL", p.URL+"/me").Get("/ui/stream").Expect(401)
	equal(t, "HX-Redirect", redirect.Header.Get("HX-Redirect"), "/auth/login?next=%2Fme")

	equal(t, "sessions at the provider before", p.Provider.Sessions(), 1)
	browser.Get(browser.Get(providerURL).Expect(303).Header.Get("Location")).Expect(200, "signed out")
	equal(t, "sessions at the provider after", p.Provider.Sessions(), 0)
	p.With("Cookie", cookie.Name+"=unreadable").Get("/").Expect(302)
}

func TestExpiredLoginIsRefreshedOnceWithItsNewRole(t *testing.T) {
	t.Parallel()
	p := pt.StartWithProvider(t, pt.StartProvider(t, 4*time.Second))
	browser := p.SignIn("admin")
	stream := browser.Stream("/stream/events")
	p.Provider.SetRoles("admin", "user")
	stream.Rest() // It ends when the token expires.

	// A refresh token is good for one use, so a second refresh would end the login.
	var requests sync.WaitGroup
	for range 10 {
		requests.Go(func() {
			response, _ := browser.Try("GET", "/api/tasks", "")
			equal(t, "status after the refresh", response.Status, 403)
		})
	}
	requests.Wait()

	pt.Must(t, p.Provider.Close())
	pt.Eventually(t, "a login that cannot be refreshed gets 401", func() bool { return browser.Get("/api/events").Status == 401 })
}

func TestSinkAcceptsEventsWhileTheProviderIsDown(t *testing.T) {
	t.Parallel()
	provider := pt.StartProvider(t, time.Hour)
	pt.Must(t, provider.Close())
	p := pt.StartWithProvider(t, provider)
	p.Publish(pt.Event("1"))
	p.Get("/auth/login").Expect(503, "identity provider cannot be reached", "Try again")
	p.As("admin").Get("/api/events").Expect(503)
}

func TestProfileExplainsAMissingRole(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	p.Provider.SetRoles("user", "Admin")
	profile := p.SignIn("user").Get("/me").Find("main").Text()
	equal(t, "the profile names the role that differs only in case",
		strings.Contains(profile, `"Admin" where "admin" is expected`), true)
	p.Provider.SetRoles("user")
	p.SignIn("user").Get("/me").Expect(200, "no claim realm_access.roles or realm_roles")
}

func TestAudienceSettingDoesNotAffectLoginRoles(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, "API_AUTH_AUDIENCE=events-api")
	p.SignIn("admin").Get("/api/auth/info").Expect(200, `"role":"admin"`)
	p.As("admin").Get("/api/auth/info").Expect(401, "another audience")
}
