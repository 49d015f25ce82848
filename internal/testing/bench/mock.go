package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"time"

	"cloudevent-player/internal/testing/playertest"
)

// mock measures the time from the start of a post to the sink until a service has the mock's answer to that event.
func (b *bench) mock() {
	const samples = 200
	answers := make(chan struct{}, 1)
	service := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { answers <- struct{}{} }))
	defer service.Close()
	file := filepath.Join(b.folder, "mock.yaml")
	check(os.WriteFile(file, fmt.Appendf(nil,
		`mocks: [{when: "type:asked", send: {to: %q, type: told, subject: "{{event.id}}"}}]`, service.URL), 0o600))

	b.onEmptyStore(func(player *server) float64 {
		mock := &server{output: &playertest.Buffer{}}
		mock.cmd = exec.Command(b.binary, "mock", file, "--server", player.url) //nolint:gosec // our own program
		mock.cmd.Stderr, mock.cmd.Env = mock.output, []string{}
		check(mock.cmd.Start())
		defer mock.kill()
		mock.waitForOutput(regexp.MustCompile(`(Running) 1 mock`))

		posted := 0
		post := func(eventType string) {
			posted++
			player.call(http.MethodPost, "/events/pub", structuredType, playertest.Event(fmt.Sprint(posted), `"type":"`+eventType+`"`))
		}
		median := func(do func()) float64 {
			times := make([]float64, samples)
			for i := range times {
				time.Sleep(5 * time.Millisecond) // Each sample starts at an idle player.
				times[i] = timed(do)
			}
			return percentile(times, 0.5)
		}
		ask := func() {
			post("asked")
			select {
			case <-answers:
			case <-time.After(time.Minute):
				panic("the mock did not answer: " + mock.output.String())
			}
		}
		medians := b.inTurns(func() float64 { return median(func() { post("other") }) }, func() float64 { return median(ask) })
		b.report("A mock's answer, against one post to the sink", milliseconds, medians[1], medians[0], atMost(0, 5))
		return 0
	}, "dev")
}
