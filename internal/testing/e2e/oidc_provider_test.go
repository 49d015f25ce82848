package e2e

import (
	"net/url"
	"os/exec"
	"strings"
	"testing"

	"github.com/PuerkitoBio/goquery"

	pt "cloudevent-player/internal/testing/playertest"
)

// followRedirects returns the page at the end of a chain of redirects.
func followRedirects(client pt.Client, response pt.Response) pt.Response {
	for response.Status/100 == 3 {
		response = client.Get(response.Header.Get("Location"))
	}
	return response
}

// submitForm posts the page's form with its hidden fields and the given values.
func submitForm(client pt.Client, page pt.Response, values url.Values) pt.Response {
	form := page.Find("form").First()
	form.Find("input[type=hidden]").Each(func(_ int, input *goquery.Selection) {
		values.Set(input.AttrOr("name", ""), input.AttrOr("value", ""))
	})
	return client.PostForm(form.AttrOr("action", ""), values)
}

// Unlike Keycloak, oidc-provider keeps roles and groups in userinfo, has opaque access tokens,
// and gives a refresh token only after prompt=consent.
func TestWithTheRealOIDCProvider(t *testing.T) {
	t.Parallel()
	peerPath(t, "node_modules/oidc-provider")
	port := pt.ReservePort(t)
	issuer := "http://127.0.0.1:" + port
	p := pt.Start(t, "API_AUTH_ISSUER="+issuer, "API_OAUTH_CLIENT_ID=player", "API_OAUTH_CLIENT_SECRET=hunter2 +/%",
		"API_OAUTH_SCOPES=openid profile offline_access", "API_AUTH_ROLES_CLAIM=roles", "API_AUTH_GROUPS_CLAIM=teams",
		pt.Policy(t, "groups: {qa: {max_iterations: 7}}"))
	provider := start(t, exec.CommandContext(t.Context(), pt.RequireProgram(t, "node"), peerPath(t, "provider.mjs"), port, p.URL))
	pt.Eventually(t, "the provider has started", func() bool { return strings.Contains(provider.output.String(), "ready\n") })

	// The two clients share a cookie jar, and differ in the host for relative URLs.
	atPlayer := p.WithCookies()
	atProvider := atPlayer
	atProvider.URL = issuer
	openLoginPage := func() pt.Response {
		return followRedirects(atProvider, atPlayer.Get("/auth/login").Expect(302)).Expect(200, `name="password"`)
	}

	credentials := url.Values{"login": {"ada"}, "password": {"any"}}
	consentPage := followRedirects(atProvider, submitForm(atProvider, openLoginPage(), credentials))
	resume := submitForm(atProvider, consentPage.Expect(200, "consent"), url.Values{}).Expect(303)
	callback := atProvider.Get(resume.Header.Get("Location")).Expect(303)
	atPlayer.Get(callback.Header.Get("Location")).Expect(303)
	atPlayer.Get("/api/auth/info").Expect(200, `"role":"operator"`, `"groups":["qa"]`, "Ada Lovelace")
	atPlayer.Get("/generate").Expect(200, "7 events per task")

	// Each change takes a refresh, and the second needs the refresh token that replaced the first.
	for _, role := range []string{"admin", "user"} {
		atProvider.Submit("/test/roles?account=ada&role="+role, "").Expect(200)
		pt.Eventually(t, "the role is "+role, func() bool {
			return strings.Contains(atPlayer.Get("/api/auth/info").Expect(200, `"authenticated":true`).Body, `"role":"`+role+`"`)
		})
	}
	pt.Eventually(t, "the provider reports two refreshes", func() bool {
		return strings.Count(provider.output.String(), "granted refresh_token") >= 2
	})

	logoutPage := followRedirects(atProvider, atPlayer.Do("POST", "/auth/logout", "").Expect(303)).Expect(200)
	atPlayer.Get("/api/events").Expect(401)
	followRedirects(atProvider, submitForm(atProvider, logoutPage, url.Values{"logout": {"yes"}})).Expect(200, "signed out")
	openLoginPage()

	if logs := p.Logs.String(); strings.Contains(logs, "eyJ") || strings.Contains(logs, "hunter2") {
		t.Error("the player's log has a token or a secret")
	}
}
