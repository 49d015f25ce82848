package handlers_test

import (
	"strings"
	"testing"

	pt "cloudevent-player/internal/testing/playertest"
)

const (
	operatorClaim = `"roles":["operator"]`
	qaClaim       = `"groups":["qa"]`
	qaPolicy      = "groups: {qa: {max_iterations: 7}}"
)

func TestGroupLimitsApplyForEverySourceOfGroups(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		claim, origin string
		script        providerScript
	}{
		"userinfo": {"", "userinfo answer", providerScript{idClaims: operatorClaim, userInfoClaims: qaClaim}},
		"signed userinfo": {"", "userinfo answer", providerScript{
			idClaims: operatorClaim, userInfoClaims: qaClaim, signsUserInfo: true,
		}},
		"after an empty list": {"", "userinfo answer", providerScript{
			idClaims: operatorClaim + `,"groups":[]`, userInfoClaims: qaClaim,
		}},
		"Okta": {"", "access token", providerScript{
			idClaims: operatorClaim, accessClaims: `"aud":"api://default","cid":"player",` + qaClaim,
		}},
		"Cognito": {"cognito:groups", "ID token", providerScript{idClaims: operatorClaim + `,"cognito:groups":["qa"]`}},
		"a path":  {"org.teams", "ID token", providerScript{idClaims: operatorClaim + `,"org":{"teams":"qa"}`}},
	} {
		t.Run(name, func(t *testing.T) {
			provider := startScriptedProvider(t, c.script)
			browser := provider.signIn(provider.startPlayer(pt.Policy(t, qaPolicy), "API_AUTH_GROUPS_CLAIM="+c.claim))
			browser.Get("/api/auth/info").Expect(200, `"role":"operator"`, qaClaim)
			browser.Get("/generate").Expect(200, "7 events per task")
			browser.Get("/me").Expect(200, "in the "+c.origin+".")
		})
	}
}

func TestBearerTokensUseTheGroupsClaim(t *testing.T) {
	t.Parallel()
	provider := startScriptedProvider(t, providerScript{})
	p := provider.startPlayer("API_AUTH_GROUPS_CLAIM=teams")
	provider.bearer(p, `"aud":"player","teams":["qa"]`).Get("/api/auth/info").Expect(200, qaClaim)
	provider.bearer(p, `"aud":"player",`+qaClaim).Get("/me").Expect(200, "no claim teams", "API_AUTH_GROUPS_CLAIM")
}

func TestABearerTokenDoesNotEscapeTheLimitsOfGroupsInUserInfo(t *testing.T) {
	t.Parallel()
	provider := startScriptedProvider(t, providerScript{userInfoClaims: qaClaim + "," + operatorClaim})
	p := provider.startPlayer(pt.Policy(t, "groups: {qa: {masked: [subject]}}"))
	p.Publish(pt.Event("1", `"subject":"ann"`))
	known := provider.bearer(p, `"aud":"player"`)
	known.Get("/api/events/1").Expect(200, `"subject":"***"`)
	known.Get("/api/auth/info").Expect(200, `"role":"user"`, qaClaim)

	provider.change(func(s *providerScript) { s.userInfoStatus = 503 })
	known.Get("/api/events/1").Expect(200, `"subject":"***"`)
	provider.bearer(p, `"aud":"player","jti":"new"`).Get("/api/events/1").Expect(503)
	provider.bearer(p, `"aud":"player","groups":["other"]`).Get("/api/events/1").Expect(200, `"subject":"ann"`)

	provider.change(func(s *providerScript) { s.userInfoStatus = 403 })
	provider.bearer(p, `"aud":"player","sub":"a-program"`).Get("/api/events/1").Expect(200, `"subject":"ann"`)
}

func TestGroupOverageIsNamedInTheProfileAndOnceInTheLog(t *testing.T) {
	t.Parallel()
	const reference = `"_claim_names":{"groups":"src1"},"_claim_sources":{"src1":{"endpoint":"http://127.0.0.1:9/groups"}}`
	for _, claims := range []string{reference, `"hasgroups":true`} {
		provider := startScriptedProvider(t, providerScript{idClaims: claims, expiresAtOnce: true, noIDTokenOnRefresh: true})
		p := provider.startPlayer()
		browser := provider.signIn(p)
		browser.Get("/me").Expect(200, "Group overage")
		provider.bearer(p, `"aud":"player",`+claims).Get("/me").Expect(200, "Group overage")
		equal(t, "warnings in the log", strings.Count(p.Logs.String(), "Group overage"), 1)

		provider.change(func(s *providerScript) { s.userInfoClaims = qaClaim })
		equal(t, "an overage although userinfo has the groups", strings.Contains(browser.Get("/me").Expect(200).Body, "overage"), false)
	}
}

func TestUnverifiedEmailGivesNoRoleAndNoGroup(t *testing.T) {
	t.Parallel()
	const email = `"email":"boss@example.com"`
	provider := startScriptedProvider(t, providerScript{})
	p := provider.startPlayer()
	p.Restart("API_AUTH_ROLES_CLAIM=email", "API_AUTH_GROUPS_CLAIM=email", "API_AUTH_ROLE_ADMIN=boss@example.com")
	for _, c := range []struct{ idClaims, userInfoClaims, role string }{
		{email + `,"email_verified":true`, "", "admin"},
		{email + `,"email_verified":"true"`, "", "admin"},
		{email, "", "admin"},
		{email + `,"email_verified":false`, "", "user"},
		{email + `,"email_verified":"false"`, "", "user"},
		{email, email + `,"email_verified":false`, "user"},
		{"", email + `,"email_verified":false`, "user"},
	} {
		provider.change(func(s *providerScript) { s.idClaims, s.userInfoClaims = c.idClaims, c.userInfoClaims })
		browser := provider.signIn(p)
		browser.Get("/api/auth/info").Expect(200, `"role":"`+c.role+`"`)
		if c.role == "user" {
			browser.Get("/me").Expect(200, "gives no role, because email_verified is false", "gives no group")
		}
	}
	provider.bearer(p, `"aud":"player","email_verified":false,`+email).Get("/api/tasks").Expect(403)

	// The address is remembered as a name when a refresh does not repeat it, but not as a role.
	provider.change(func(s *providerScript) { s.expiresAtOnce = true })
	browser := provider.signIn(p)
	provider.change(func(s *providerScript) { s.userInfoClaims = "" })
	browser.Get("/api/auth/info").Expect(200, `"role":"user"`, email)
}

func TestALoginWaitsForUserInfoOnlyIfAccessDependsOnIt(t *testing.T) {
	t.Parallel()
	provider := startScriptedProvider(t, providerScript{idClaims: operatorClaim, userInfoStatus: 503})
	p := provider.startPlayer()
	provider.signIn(p).Get("/generate").Expect(200)

	p.Restart(pt.Policy(t, qaPolicy))
	_, callback := provider.trySignIn(p)
	callback.Expect(503)
	expectLog(t, p, "userinfo: the provider answered 503")

	provider.change(func(s *providerScript) { s.userInfoStatus = 401 })
	provider.signIn(p).Get("/me").Expect(200, "only in userinfo are missing")

	provider.change(func(s *providerScript) { s.userInfoStatus, s.userInfoClaims = 0, `"sub":"another",`+qaClaim })
	provider.signIn(p).Get("/api/auth/info").Expect(200, `"groups":[]`)
}
