package main

import (
	"crypto/rand"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/testing/playertest"
)

// server is a running player or baseline.
type server struct {
	cmd    *exec.Cmd
	url    string
	output *playertest.Buffer
	token  string
}

var announcedURL = regexp.MustCompile(`(?:running at |listening url=)(http://\S+)\s`)

func (b *bench) start(program string, args ...string) *server {
	s := &server{cmd: exec.Command(program, args...), output: &playertest.Buffer{}} //nolint:gosec // our own programs
	s.cmd.Dir, s.cmd.Stdout, s.cmd.Stderr = b.folder, s.output, s.output
	s.cmd.Env = []string{"API_LISTEN=127.0.0.1:0", playertest.SessionSecret}
	check(s.cmd.Start())
	b.running = append(b.running, s)
	s.url = s.waitForOutput(announcedURL)
	return s
}

// waitForOutput returns the first group of a pattern, once the process has printed it.
func (s *server) waitForOutput(pattern *regexp.Regexp) string {
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(10 * time.Millisecond) {
		if match := pattern.FindStringSubmatch(s.output.String()); match != nil {
			return match[1]
		}
	}
	panic("a server did not start: " + s.output.String())
}

func (s *server) shutDown() {
	check(s.cmd.Process.Signal(syscall.SIGTERM))
	check(s.cmd.Wait())
}

func (s *server) kill() {
	if s.cmd.Process.Kill() == nil {
		_ = s.cmd.Wait() // The error only reports the signal.
	}
}

// newStore returns the address of an empty store, and a function that removes it.
func (b *bench) newStore() (address string, remove func()) {
	if b.postgres != nil {
		address = must(b.postgres.CreateDatabase())
		return address, func() { check(b.postgres.DropDatabase(address)) }
	}
	folder := filepath.Join(b.folder, rand.Text())
	return filepath.Join(folder, "player.db"), func() { check(os.RemoveAll(folder)) }
}

// onEmptyStore measures a player that has just started.
func (b *bench) onEmptyStore(measure func(*server) float64, args ...string) float64 {
	address, remove := b.newStore()
	defer remove()
	player := b.start(b.binary, append(args, "--database-url", address)...)
	defer player.kill()
	return measure(player)
}

// call takes a path or a URL, and returns the body of a 2xx answer.
func (s *server) call(method, target, contentType, body string) string {
	if strings.HasPrefix(target, "/") {
		target = s.url + target
	}
	request := must(http.NewRequest(method, target, strings.NewReader(body)))
	request.Header.Set("Content-Type", contentType)
	if s.token != "" {
		request.Header.Set("Authorization", "Bearer "+s.token)
	}
	response := must(http.DefaultClient.Do(request)) //nolint:bodyclose // on the next line
	defer func() { _ = response.Body.Close() }()
	answer := string(must(io.ReadAll(response.Body)))
	if response.StatusCode/100 != 2 {
		panic(fmt.Sprint(target, ": ", response.Status, " ", answer))
	}
	return answer
}

func (s *server) get(path string) gjson.Result {
	return gjson.Parse(s.call(http.MethodGet, path, "", ""))
}

// peakMemory returns the peak resident memory in MiB.
func (s *server) peakMemory() float64 {
	status := must(os.ReadFile(fmt.Sprintf("/proc/%d/status", s.cmd.Process.Pid)))
	return must(strconv.ParseFloat(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]), 64)) / 1024
}
