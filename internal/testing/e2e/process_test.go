package e2e

import (
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	pt "cloudevent-player/internal/testing/playertest"
)

var (
	binaryFolder string
	soak         = flag.Bool("soak", false, "run the fault tests at their full size")
)

// testSize returns normal, or soakSize if the -soak flag is set.
func testSize(normal, soakSize int) int {
	if *soak {
		return soakSize
	}
	return normal
}

// promised returns how long to wait for something that the docs promise within a time. Only -soak holds the player to that
// time, because it runs one test at a time.
func promised(limit time.Duration) time.Duration {
	if *soak {
		return limit
	}
	return limit + pt.Timeout
}

func TestMain(m *testing.M) {
	var err error
	if binaryFolder, err = os.MkdirTemp("", "player-e2e-"); err != nil {
		log.Fatal(err)
	}
	// Kafka and Keycloak run too briefly to gain from Java's optimizing compiler, which takes much of their processor time.
	if err := os.Setenv("JAVA_TOOL_OPTIONS", "-XX:TieredStopAtLevel=1"); err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(binaryFolder) }()
	defer closeChromium()
	m.Run()
}

var binary = sync.OnceValues(func() (string, error) { return build("cloudevent-player") })

func build(program string) (string, error) {
	// Windows needs the suffix, and other systems ignore it.
	path := filepath.Join(binaryFolder, filepath.Base(program)+".exe")
	if output, err := exec.Command("go", "build", "-o", path, program).CombinedOutput(); err != nil {
		return "", fmt.Errorf("%w: %s", err, output)
	}
	return path, nil
}

// command returns the real program, to run in a folder with none of this machine's settings.
func command(t *testing.T, folder string, args ...string) *exec.Cmd {
	t.Helper()
	path, err := binary()
	pt.Must(t, err)
	cmd := exec.CommandContext(t.Context(), path, args...)
	cmd.Dir = folder
	cmd.Env = []string{"TMPDIR=" + folder, "TMP=" + folder, "SYSTEMROOT=" + os.Getenv("SYSTEMROOT")}
	return cmd
}

type process struct {
	pt.Client
	cmd    *exec.Cmd
	output *pt.Buffer
}

var announcedURL = regexp.MustCompile(`(?:running at |listening url=)(http://\S+)\s`)

// launch starts the player on a free port, and waits until it has printed its URL.
func launch(t *testing.T, folder string, args ...string) process {
	t.Helper()
	cmd := command(t, folder, args...)
	cmd.Env = append(cmd.Env, "API_LISTEN=127.0.0.1:0")
	return startServer(t, cmd)
}

func (p process) kill(t *testing.T) {
	t.Helper()
	pt.Must(t, p.cmd.Process.Kill())
	_ = p.cmd.Wait()
}

func startServer(t *testing.T, cmd *exec.Cmd) process {
	t.Helper()
	p := start(t, cmd)
	pt.Eventually(t, "the server prints its URL", func() bool { return announcedURL.MatchString(p.output.String()) })
	p.Client = pt.NewClient(t, announcedURL.FindStringSubmatch(p.output.String())[1])
	return p
}

// start runs a command that is bound to the test's context.
func start(t *testing.T, cmd *exec.Cmd) process {
	t.Helper()
	p := process{cmd: cmd, output: &pt.Buffer{}}
	p.cmd.Stdout, p.cmd.Stderr = p.output, p.output
	pt.Must(t, p.cmd.Start())
	t.Cleanup(func() {
		// The end of the test's context has killed it.
		_ = p.cmd.Wait()
		if t.Failed() {
			output := p.output.String()
			t.Log(output[max(0, len(output)-3000):])
		}
	})
	return p
}

func (p process) address() string { return strings.TrimPrefix(p.URL, "http://") }

// shell runs a command line as a user would paste it.
func shell(t *testing.T, folder, line string, environ ...string) string {
	t.Helper()
	pt.RequireProgram(t, "curl")
	cmd := exec.CommandContext(t.Context(), pt.RequireProgram(t, "sh"), "-c", line)
	cmd.Dir = folder
	cmd.Env = append(append(os.Environ(), "no_proxy=*"), environ...)
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v: %s", line, err, output)
	}
	return string(output)
}

// pasteReadmeCurl runs the README's curl line against the player at url.
func pasteReadmeCurl(t *testing.T, url string, environ ...string) {
	t.Helper()
	readme, err := os.ReadFile("../../../README.md")
	pt.Must(t, err)
	line := regexp.MustCompile("(?s)\ncurl .*?\n```").FindString(string(readme))
	response := shell(t, "", strings.ReplaceAll(strings.TrimSuffix(line, "```"), "http://127.0.0.1:8080", url), environ...)
	if !strings.Contains(response, "202 Accepted") {
		t.Fatalf("the README's curl line got: %s", response)
	}
}
