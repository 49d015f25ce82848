//go:build unix

package e2e

import (
	"strings"
	"syscall"
	"testing"

	pt "cloudevent-player/internal/testing/playertest"
)

func TestHangupReloadsThePolicy(t *testing.T) {
	t.Parallel()
	cmd := command(t, t.TempDir())
	cmd.Env = append(cmd.Env, "API_LISTEN=127.0.0.1:0", pt.Policy(t, "{}"))
	p := startServer(t, cmd)
	p.Get("/health").Expect(200)
	pt.Must(t, p.cmd.Process.Signal(syscall.SIGHUP))
	pt.Eventually(t, "the log tells of the reload", func() bool {
		return strings.Contains(p.output.String(), "reloaded the policy on SIGHUP")
	})
	p.Get("/health").Expect(200)
}

func TestAnEmptyPolicyStopsTheStart(t *testing.T) {
	t.Parallel()
	cmd := command(t, t.TempDir())
	cmd.Env = append(cmd.Env, "API_LISTEN=127.0.0.1:0", pt.Policy(t, "# masks follow\n---\n"))
	if output, err := cmd.CombinedOutput(); err == nil || !strings.Contains(string(output), "the file is empty") {
		t.Errorf("got %v: %s", err, output)
	}
}
