package brokertest

import (
	"fmt"
	"os/exec"
	"os/user"
	"strings"
	"sync"
	"testing"

	"cloudevent-player/internal/testing/playertest"
)

// StartMosquitto runs an MQTT broker until stop is called or the test ends. settings are lines of mosquitto.conf.
func StartMosquitto(tb testing.TB, port, settings string) (stop func()) {
	tb.Helper()
	program := playertest.RequireProgram(tb, "mosquitto", "/usr/sbin/mosquitto")
	self, err := user.Current()
	playertest.Must(tb, err)
	file := playertest.WriteFile(tb, fmt.Sprintf("user %s\nlistener %s 127.0.0.1\n%s\n", self.Username, port, settings))
	cmd, output := exec.Command(program, "-c", file), &playertest.Buffer{} //nolint:gosec // Mosquitto's own program
	cmd.Stdout, cmd.Stderr = output, output
	playertest.Must(tb, cmd.Start())
	stop = sync.OnceFunc(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
		if tb.Failed() {
			tb.Log(output.String())
		}
	})
	tb.Cleanup(stop)
	playertest.Eventually(tb, "Mosquitto runs", func() bool { return strings.Contains(output.String(), " running") })
	return stop
}
