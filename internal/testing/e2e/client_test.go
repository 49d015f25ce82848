//go:build linux

package e2e

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	pt "cloudevent-player/internal/testing/playertest"
)

// onTerminal runs a command with a pseudo-terminal as its output, and returns what the terminal received.
func onTerminal(t *testing.T, environ []string, args ...string) string {
	t.Helper()
	screen, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	pt.Must(t, err)
	defer func() { _ = screen.Close() }()
	pt.Must(t, unix.IoctlSetPointerInt(int(screen.Fd()), unix.TIOCSPTLCK, 0))
	number, err := unix.IoctlGetInt(int(screen.Fd()), unix.TIOCGPTN)
	pt.Must(t, err)
	terminal, err := os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	pt.Must(t, err)

	cmd := command(t, t.TempDir(), args...)
	cmd.Env, cmd.Stdout, cmd.Stderr = append(cmd.Env, environ...), terminal, terminal
	pt.Must(t, cmd.Start())
	pt.Must(t, terminal.Close())
	// Reading ends with an error when the command closes the terminal.
	shown, _ := io.ReadAll(screen)
	if err := cmd.Wait(); err != nil {
		t.Fatalf("%q: %v: %s", args, err, shown)
	}
	return string(shown)
}

func TestClientOnATerminal(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	environ := []string{"PLAYER_URL=" + p.URL, "PLAYER_TOKEN=" + p.Token("operator")}
	p.Publish(pt.Event("1", `"subject":"a\u001b]0;title\u0007"`, "\"data\":\"\u009b2J\u202eb\""))

	if rows := onTerminal(t, environ, "search"); !strings.Contains(rows, "mtest.type ") || strings.Contains(rows, "\x1b]") {
		t.Errorf("the rows are %q", rows)
	}
	environ = append(environ, "NO_COLOR=1")
	for _, args := range []string{"search", "search --json", "expect id:1", "export", "export --format csv"} {
		shown := onTerminal(t, environ, strings.Fields(args)...)
		if strings.ContainsAny(shown, "\x1b\x07\u009b\u202e") || !strings.Contains(shown, `\u009b2J\u202eb`) {
			t.Errorf("%s shows %q", args, shown)
		}
	}
	shown := onTerminal(t, environ, "send", "--type", "t", "--count", "10", "--rate", "20")
	if !strings.Contains(shown, "█░") || !strings.Contains(shown, "\rSent 10 events") {
		t.Errorf("send shows %q", shown)
	}
}

func TestClientEndsQuietlyWhenItsPipeCloses(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Publish(pt.Events(1, 50, `"data":"`+strings.Repeat("x", 10_000)+`"`)...)
	folder := t.TempDir()
	pt.Must(t, os.WriteFile(filepath.Join(folder, ".env"), []byte("broken"), 0o600))
	for _, args := range []string{"search", "export", "tail id:1 --after 0", "expect type:test.type --count 50"} {
		cmd := command(t, folder, append(strings.Fields(args), "--server", p.URL)...)
		var messages pt.Buffer
		cmd.Stderr = &messages
		pipe, err := cmd.StdoutPipe()
		pt.Must(t, err)
		pt.Must(t, cmd.Start())
		line, _ := bufio.NewReader(pipe).ReadString('\n')
		pt.Must(t, pipe.Close())
		if err := cmd.Wait(); err != nil || !strings.Contains(line, `"id":"1"`) || strings.Contains(messages.String(), "player:") {
			t.Errorf("%s: error %v, first line %.80q, messages %q", args, err, line, &messages)
		}
	}
}
