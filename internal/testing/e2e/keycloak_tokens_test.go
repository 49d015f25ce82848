package e2e

import (
	"io/fs"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/PuerkitoBio/goquery"

	pt "cloudevent-player/internal/testing/playertest"
)

// These are the sample realm's client for CI jobs.
const (
	ciClientID = "cloudevent-player-ci"
	ciSecret   = "hunter2-for-ci"
)

// terminal runs the real program's client commands, with a home folder of its own.
type terminal struct {
	t       *testing.T
	home    string
	environ []string
}

func (k keycloak) openTerminal(t *testing.T, environ ...string) terminal {
	t.Helper()
	home := t.TempDir()
	return terminal{t, home, append(environ, "PLAYER_URL="+k.player.URL, "HOME="+home, "AppData="+home)}
}

func (term terminal) command(line string) *exec.Cmd {
	cmd := command(term.t, term.home, strings.Fields(line)...)
	cmd.Env = append(cmd.Env, term.environ...)
	return cmd
}

func (term terminal) expect(line string, exitCode int, text string) {
	term.t.Helper()
	cmd := term.command(line)
	output, _ := cmd.CombinedOutput()
	hasSecret := strings.Contains(string(output), "hunter2") || strings.Contains(string(output), "eyJ")
	if cmd.ProcessState.ExitCode() != exitCode || !strings.Contains(string(output), text) || hasSecret {
		term.t.Errorf("%s: %s with %q, want %d with %q and no secret", line, cmd.ProcessState, output, exitCode, text)
	}
}

func (k keycloak) checkCIJob(t *testing.T) {
	job := k.openTerminal(t, "PLAYER_CLIENT_ID="+ciClientID, "PLAYER_CLIENT_SECRET="+ciSecret)
	job.expect(`send --type ci.order.placed --source /ci --data {"total":42}`, 0, "")
	job.expect("expect type:ci.order.placed", 0, `"total":42`)
	job.expect("expect type:ci.order.paid --timeout 200ms", 1, "0  type:ci.order.paid")
	job.expect("expect --none is:invalid --timeout 200ms", 0, "")
	job.expect(`send --type ci.order.placed --source /ci --data {"total":"42"}`, 0, "")
	job.expect("expect --none is:invalid", 1, "got string, want number")

	k.openTerminal(t, "PLAYER_CLIENT_ID="+ciClientID, "PLAYER_CLIENT_SECRET=hunter2-wrong").
		expect("search", 2, "check PLAYER_CLIENT_ID and PLAYER_CLIENT_SECRET")
}

func (k keycloak) checkDeviceLogin(t *testing.T) {
	// Keycloak requires PKCE in this flow too.
	k.ForSubtest(t).Submit("/realms/events-player/protocol/openid-connect/auth/device", "client_id=cloudevent-player").
		Expect(400, "code_challenge")

	person := k.openTerminal(t)
	login := start(t, person.command("login"))
	prompt := regexp.MustCompile(`Open (\S+) and`)
	pt.Eventually(t, "login shows an address", func() bool { return prompt.MatchString(login.output.String()) })
	k.confirmDevice(t, prompt.FindStringSubmatch(login.output.String())[1], "operator")
	pt.Must(t, login.cmd.Wait())
	person.expect("search type:by.token", 0, "by.token")

	// The stored token is dated back, so that the next command must refresh it.
	var path string
	pt.Must(t, filepath.WalkDir(person.home, func(found string, _ fs.DirEntry, err error) error {
		if filepath.Ext(found) == ".json" {
			path = found
		}
		return err
	}))
	stored, err := os.ReadFile(path)
	pt.Must(t, err)
	expired := []byte(strings.Replace(string(stored), `"expiry":"2`, `"expiry":"1`, 1))
	pt.Must(t, os.WriteFile(path, expired, 0o600))
	person.expect("search type:by.token", 0, "by.token")

	person.expect("logout", 0, "")
	person.expect("search", 2, "login")
	pt.Must(t, os.WriteFile(path, expired, 0o600))
	person.expect("search", 2, "was revoked")
}

// confirmDevice signs in at Keycloak's pages, and accepts the request of the device flow.
func (k keycloak) confirmDevice(t *testing.T, address, account string) {
	t.Helper()
	client := k.ForSubtest(t).WithCookies()
	follow := func(page pt.Response) pt.Response {
		for page.Status/100 == 3 {
			page = client.Get(page.Header.Get("Location"))
		}
		return page.Expect(200)
	}
	submit := func(page pt.Response, values url.Values) pt.Response {
		page.Find("form input[type=hidden]").Each(func(_ int, input *goquery.Selection) {
			values.Set(input.AttrOr("name", ""), input.AttrOr("value", ""))
		})
		return follow(client.PostForm(page.Find("form").AttrOr("action", ""), values))
	}
	consent := submit(follow(client.Get(address)), url.Values{"username": {account}, "password": {account}})
	submit(consent, url.Values{"accept": {"Yes"}}).Expect(200, "Device Login Successful")
}
