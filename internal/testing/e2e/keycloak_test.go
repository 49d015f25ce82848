package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/tidwall/gjson"

	pt "cloudevent-player/internal/testing/playertest"
)

// keycloak is the real server with the realm from deploy/, and a player that signs in at it.
type keycloak struct {
	pt.Client
	player *pt.Player
}

func startKeycloak(t *testing.T) keycloak {
	t.Helper()
	const home = "../../../.tools/keycloak"
	if _, err := os.Stat(home + "/built"); err != nil {
		pt.SkipOrFailInCI(t, "Keycloak is not installed; run: task keycloak:install")
	}
	port := pt.ReservePort(t)
	k := keycloak{Client: pt.NewClient(t, "http://127.0.0.1:"+port)}
	k.player = pt.Start(t, "API_OAUTH_SERVER_URL="+k.URL, "API_OAUTH_CLIENT_ID=cloudevent-player",
		"API_KEYCLOAK_ADMIN_CLIENT_ID=cloudevent-player-admin", "API_KEYCLOAK_ADMIN_CLIENT_SECRET=hunter2",
		"API_SCHEMAS="+pt.Folder(t, map[string]string{"ci.order.placed.yaml": "properties: {total: {type: number}}"}),
		pt.Policy(t, "groups: {/operators: {max_iterations: 7}}"))
	k.player.Get("/auth/login").Expect(503, "cannot be reached")

	cmd := exec.CommandContext(t.Context(), pt.RequireProgram(t, "bash"), "../../../deploy/keycloak/start.sh", home, port)
	cmd.Env = append(os.Environ(), "PLAYER_URL="+k.player.URL, "PLAYER_BACKEND_URL="+k.player.URL, "PLAYER_ADMIN_SECRET=hunter2",
		"PLAYER_CI_SECRET="+ciSecret)
	// The script passes SIGTERM on to Java. Killing the script would leave Java running.
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	cmd.WaitDelay = pt.Timeout
	start(t, cmd)
	pt.EventuallyWithin(t, 3*pt.Timeout, "Keycloak has started", func() bool { return k.player.Get("/auth/login").Status == 302 })
	return k
}

func (k keycloak) token(realm, form string) string {
	return "Bearer " + gjson.Get(k.Submit("/realms/"+realm+"/protocol/openid-connect/token", form).Expect(200).Body,
		"access_token").Str
}

func (k keycloak) as(account string) pt.Client {
	return k.player.With("Authorization",
		k.token("events-player", "grant_type=password&client_id=cloudevent-player&username="+account+"&password="+account))
}

// console calls Keycloak's admin API, as its admin console would.
func (k keycloak) console(method, path, body string) pt.Response {
	return k.With("Authorization", k.token("master", "grant_type=password&client_id=admin-cli&username=admin&password=admin")).
		With("Content-Type", "application/json").Do(method, "/admin/realms/events-player"+path, body)
}

func (k keycloak) idOf(account string) string {
	return gjson.Get(k.console("GET", "/users?exact=true&username="+account, "").Expect(200).Body, "0.id").Str
}

func (k keycloak) signIn(t *testing.T, account string) *browser {
	t.Helper()
	b := openBrowser(t, k.player.URL)
	b.tolerate("status of 401", k.URL)
	b.visit("/")
	b.fill("#username", account)
	b.fill("#password", account)
	b.click("#kc-login")
	b.waitUntilLive()
	return b
}

func TestWithTheRealKeycloak(t *testing.T) {
	t.Parallel()
	k := startKeycloak(t)
	user, operator, admin := k.signIn(t, "user"), k.signIn(t, "operator"), k.signIn(t, "admin")
	for b, want := range map[*browser]string{
		user: "Events,Timeline,Flows,Types false", operator: "Events,Timeline,Flows,Types,Generate false",
		admin: "Events,Timeline,Flows,Types,Generate true",
	} {
		b.waitUntil(`$$(".top nav a").map(a => a.textContent) + " " + Boolean($("#menu [href$=users]")) === %q`, want)
	}
	request := fmt.Sprintf(`{"event_gateway":"%s/events/pub","event_source":"/s","event_type":"by.token"}`, k.player.URL)
	k.as("user").Post("/api/generate", "application/json", request).Expect(403)
	k.as("operator").Post("/api/generate", "application/json", request).Expect(200)
	user.waitForText(".rows .row", "by.token")

	// An admin assigns the operator role to a user, and then removes it.
	admin.visit("/admin/users")
	admin.click("[data-user=user] [data-role=operator]")
	admin.waitUntil(`$("[data-user=user] [data-role=operator]").ariaPressed === "true"`)
	// The open page reloads itself, which would interrupt a navigation.
	user.waitForText(".top nav a", "Generate")
	user.waitUntilLive()
	user.visit("/generate")
	user.click("#send")
	user.waitForText(".task-card", "Completed")
	oldToken := k.as("user")
	user.tolerate("status of 403")
	admin.click("[data-user=user] [data-role=operator]")
	admin.waitUntil(`$("[data-user=user] [data-role=operator]").ariaPressed === "false"`)
	oldToken.Post("/api/generate", "application/json", request).Expect(401, "revoked")
	// The open page reloads itself.
	user.waitForText("h1", "Permission denied")
	k.as("admin").Submit("/api/users/role", "remove=admin&id="+k.idOf("admin")).Expect(403, "your own")

	// As in the Compose file, where the player reaches Keycloak under another name than browsers do.
	withBackendURL := pt.Start(t, "API_OAUTH_SERVER_URL="+k.URL, "API_OAUTH_CLIENT_ID=cloudevent-player",
		"API_OAUTH_SERVER_URL_BACKEND="+strings.Replace(k.URL, "127.0.0.1", "localhost", 1),
		"API_KEYCLOAK_ADMIN_CLIENT_ID=cloudevent-player-admin", "API_KEYCLOAK_ADMIN_CLIENT_SECRET=hunter2")
	k.as("admin").Get(withBackendURL.URL+"/admin/users").Expect(200, `data-role="operator"`)

	t.Run("a CI job uses client credentials", k.checkCIJob)
	t.Run("a person signs in at a terminal", k.checkDeviceLogin)
	k.checkGroupsAndPages(admin)
	k.checkLogouts(user, operator, admin)
	if logs := k.player.Logs.String(); strings.Contains(logs, "eyJ") || strings.Contains(logs, "hunter2") {
		t.Error("the player's log has a token or a secret")
	}
}

func (k keycloak) checkGroupsAndPages(admin *browser) {
	var accounts []string
	for i := range 30 {
		accounts = append(accounts, fmt.Sprintf(`{"username":"zz%02d","enabled":true}`, i))
	}
	k.console("POST", "/partialImport", `{"users":[`+strings.Join(accounts, ",")+`]}`).Expect(200)
	group := gjson.Get(k.console("GET", "/groups", "").Body, "0.id").Str
	k.console("PUT", "/users/"+k.idOf("user")+"/groups/"+group, "").Expect(204)
	k.as("user").Get("/generate").Expect(200, "7 events per task")

	// Removing the direct assignment leaves the role that the group gives.
	operatorRole := k.console("GET", "/roles/operator", "").Expect(200).Body
	k.console("POST", "/users/"+k.idOf("user")+"/role-mappings/realm", "["+operatorRole+"]").Expect(204)
	k.as("admin").Submit("/api/users/role", "remove=operator&id="+k.idOf("user")).
		Expect(200, "removed the direct assignment", "still have the role through a group")

	admin.visit("/admin/users")
	admin.waitForText("[data-user=user]", "operator, inherited")
	admin.waitUntil(`!$("[data-user=user] [data-role=operator]") && $$("[data-user]").length === 25`)
	admin.checkScreen("keycloak-users")
	admin.click("[rel=next]")
	admin.waitUntil(`$$("[data-user]").length === 8 && !$("[rel=next]")`)
	admin.visit("/admin/users?search=z1")
	admin.waitUntil(`$$("[data-user]").length === 10`)
}

func (k keycloak) checkLogouts(user, operator, admin *browser) {
	const asksForAPassword = `$("#kc-login") && $("#password")`
	// Keycloak reports this logout to the player through the back channel.
	operator.waitUntilLive()
	k.console("POST", "/users/"+k.idOf("operator")+"/logout", "").Expect(204)
	operator.waitUntil(asksForAPassword)

	admin.visit("/admin/users")
	admin.exec(`window.isBeforeReload = true`)
	admin.click("[data-user=user] .danger")
	admin.click("#confirm-yes")
	user.waitUntil(asksForAPassword)
	admin.waitUntil(`!window.isBeforeReload && document.readyState === "complete"`)

	admin.visit("/")
	admin.click("#menu-button")
	admin.click("#sign-out")
	admin.waitForText("h1", "signed out")
	admin.visit("/")
	admin.waitUntil(asksForAPassword)
}
