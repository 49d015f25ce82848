package handlers_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	pt "cloudevent-player/internal/testing/playertest"
)

// configMap is a folder in which the file changes as it does in a mounted ConfigMap: a symbolic link is swapped.
type configMap struct {
	t      *testing.T
	folder string
}

func newConfigMap(t *testing.T, policy string) configMap {
	t.Helper()
	m := configMap{t, t.TempDir()}
	m.update(policy)
	pt.Must(t, os.Symlink("..data/policy.yaml", filepath.Join(m.folder, "policy.yaml")))
	return m
}

func (m configMap) setting() string {
	return "API_POLICY_FILE=" + filepath.Join(m.folder, "policy.yaml")
}

func (m configMap) update(policy string) {
	content, link := m.t.TempDir(), filepath.Join(m.folder, "..data_tmp")
	pt.Must(m.t, os.WriteFile(filepath.Join(content, "policy.yaml"), []byte(policy), 0o600))
	pt.Must(m.t, os.Symlink(content, link))
	pt.Must(m.t, os.Rename(link, filepath.Join(m.folder, "..data")))
}

func awaitAudit(t *testing.T, p *pt.Player, text string) {
	t.Helper()
	pt.Eventually(t, "the audit trail says "+text, func() bool {
		return strings.Contains(p.As("admin").Get("/api/audit").Expect(200).Body, text)
	})
}

func TestOpenStreamsFollowAChangedPolicy(t *testing.T) {
	t.Parallel()
	policy := newConfigMap(t, "{}")
	p := pt.StartWithLogin(t, policy.setting())
	user := p.As("user")
	events := user.Stream("/stream/events")
	live, _ := user.Get("/").Find(`[data-live^="events"]`).Attr("data-live")
	page := user.Stream("/ui/stream?" + live)
	p.Publish(pt.Event("before", `"subject":"open"`))
	events.Until(`"subject":"open"`)
	page.Until("open")

	policy.update(`roles: {user: {visible: "-id:hidden", masked: [subject]}}`)
	awaitAudit(t, p, "reloaded the policy after the file changed")
	p.Publish(pt.Event("hidden"), pt.Event("after", `"subject":"private"`))

	next := events.Next().Data
	equal(t, "the next event is the visible one, masked",
		strings.Contains(next, `"after"`) && strings.Contains(next, `"subject":"***"`), true)
	for _, message := range page.Rest() {
		equal(t, "the outdated page is sent the subject", strings.Contains(message.Data, "private"), false)
	}
	equal(t, "the page is told to reload", user.Get("/ui/stream?"+live).Expect(204).Header.Get("HX-Refresh"), "true")
}

func TestBadPolicyFileKeepsThePreviousPolicyAndIsShownToAdmins(t *testing.T) {
	t.Parallel()
	policy := newConfigMap(t, `roles: {user: {visible: "-id:hidden"}}`)
	p := pt.StartWithLogin(t, policy.setting())
	p.Publish(pt.Event("hidden"))
	banner := p.As("admin").Stream("/ui/stream?policy-banner")
	for _, bad := range []struct{ policy, reason string }{
		{`roles: {user: {masked: [source]}}`, "cannot be masked"},
		{"# roles: {user: {masked: [subject]}}", "the file is empty"},
	} {
		policy.update(bad.policy)
		banner.Until(bad.reason)
		awaitAudit(t, p, bad.reason)
		p.As("user").Get("/api/events/1").Expect(404)
		p.As("admin").Get("/").Expect(200, "the previous policy still holds", bad.reason)
		equal(t, "banners for a user", p.As("user").Get("/").Find("#policy-banner").Length(), 0)
	}

	policy.update("{}")
	awaitAudit(t, p, "reloaded the policy")
	p.As("user").Get("/api/events/1").Expect(200)
	equal(t, "an open page keeps the banner", strings.Contains(banner.Next().Data, "callout"), false)
	equal(t, "banners for an admin", p.As("admin").Get("/").Find("#policy-banner .callout").Length(), 0)
	p.As("user").Get("/ui/stream?policy-banner").Expect(403)
}

func TestReloadedPolicyBringsItsGatewaysAndMasksTheirSecrets(t *testing.T) {
	t.Parallel()
	policy := newConfigMap(t, "{}")
	p := pt.StartWithLogin(t, policy.setting())
	policy.update(`gateways: [{name: Staging, url: "http://127.0.0.1:1/in", headers: {X-Key: a-new-long-secret}}]`)
	awaitAudit(t, p, "reloaded the policy")
	p.As("operator").Get("/api/gateways").Expect(200, "Staging")

	p.With("X-Echo", "a-new-long-secret").Publish(pt.Event("1"))
	page := p.As("user").Get("/events/1").Expect(200, "X-Echo").Body
	equal(t, "the page has the secret", strings.Contains(page, "a-new-long-secret"), false)
}
