package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cloudevents/sdk-go/v2/binding"
	cloudevents "github.com/cloudevents/sdk-go/v2/event"
	cehttp "github.com/cloudevents/sdk-go/v2/protocol/http"
	"github.com/tidwall/gjson"

	pt "cloudevent-player/internal/testing/playertest"
)

// peerPath returns the path of something that "task peers" installs.
func peerPath(t *testing.T, name string) string {
	t.Helper()
	path, err := filepath.Abs(filepath.Join("testdata", "peers", name))
	pt.Must(t, err)
	if _, err := os.Stat(path); err != nil {
		pt.SkipOrFailInCI(t, name+" is not installed; run: task peers")
	}
	return path
}

type wireRequest struct {
	Headers map[string]string `json:"headers"`
	Body    string            `json:"body"`
}

// peer is an official SDK. send posts a JSON event and a binary event in each mode, and read returns what the SDK decodes
// from a request.
type peer struct {
	modes []string
	send  func(t *testing.T, url string)
	read  func(t *testing.T, request wireRequest) string
}

func scriptPeer(interpreter, script, library string) peer {
	run := func(t *testing.T, input []byte, args ...string) string {
		t.Helper()
		cmd := exec.CommandContext(t.Context(), pt.RequireProgram(t, interpreter),
			append([]string{peerPath(t, script)}, args...)...)
		cmd.Env = append(os.Environ(), "PYTHONPATH="+peerPath(t, library))
		cmd.Stdin = bytes.NewReader(input)
		cmd.Stderr = t.Output()
		output, err := cmd.Output()
		pt.Must(t, err)
		return string(output)
	}
	return peer{
		modes: []string{"structured", "binary"},
		send: func(t *testing.T, url string) {
			t.Helper()
			run(t, nil, "send", url)
		},
		read: func(t *testing.T, request wireRequest) string {
			t.Helper()
			input, err := json.Marshal(request)
			pt.Must(t, err)
			return run(t, input, "read")
		},
	}
}

func sendFromGo(t *testing.T, url string) {
	t.Helper()
	events := []cloudevents.Event{cloudevents.New(), cloudevents.New()}
	for i := range events {
		events[i].SetID(fmt.Sprint(i))
		events[i].SetSource("/peer")
		events[i].SetType("peer.sent")
		events[i].SetSubject("a b/c")
		events[i].SetExtension("tenant", "acme")
	}
	pt.Must(t, events[0].SetData("application/json", json.RawMessage(`{"town":"Köln","n":7}`)))
	pt.Must(t, events[1].SetData("application/octet-stream", []byte{0x00, 0xff, 0x10}))

	post := func(request *http.Request, err error) {
		pt.Must(t, err)
		response, err := pt.NewClient(t, url).HTTP.Do(request)
		pt.Must(t, err)
		pt.Must(t, response.Body.Close())
	}
	for _, e := range events {
		post(cehttp.NewHTTPRequestFromEvent(binding.WithForceStructured(t.Context()), url, e))
	}
	for _, e := range events {
		post(cehttp.NewHTTPRequestFromEvent(binding.WithForceBinary(t.Context()), url, e))
	}
	post(cehttp.NewHTTPRequestFromEvents(t.Context(), url, events))
}

func readInGo(t *testing.T, sent wireRequest) string {
	t.Helper()
	request := httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/", strings.NewReader(sent.Body))
	for name, value := range sent.Headers {
		request.Header.Set(name, value)
	}
	e, err := cehttp.NewEventFromHTTPRequest(request)
	pt.Must(t, err)
	pt.Must(t, e.Validate())
	return fmt.Sprintf("[%q,%q,%q,%q,%s]", e.Source(), e.Type(), e.Subject(), e.Extensions()["playertask"], e.Data())
}

var peers = map[string]peer{
	"Go":         {[]string{"structured", "binary", "batch"}, sendFromGo, readInGo},
	"Python":     scriptPeer("python3", "peer.py", ".python"),
	"JavaScript": scriptPeer("node", "peer.mjs", "node_modules"),
}

func TestSinkAcceptsEventsFromTheOfficialSDKs(t *testing.T) {
	t.Parallel()
	for language, peer := range peers {
		t.Run(language, func(t *testing.T) {
			p := launch(t, t.TempDir())
			peer.send(t, p.URL+"/events/pub")
			records := gjson.Get(p.Get("/api/events?after=0").Body, "events").Array()
			if len(records) != 2*len(peer.modes) {
				t.Fatalf("%d events arrived; rejected: %s", len(records), p.Get("/api/rejected").Body)
			}
			for i, record := range records {
				got := record.Get("[mode,warnings,event.source,event.type,event.subject,event.tenant," +
					"event.data.town,event.data.n,event.data_base64]")
				want := fmt.Sprintf(`[%q,[],"/peer","peer.sent","a b/c","acme",%s]`, peer.modes[i/2], []string{`"Köln",7`, `"AP8Q"`}[i%2])
				if fmt.Sprint(got.Value()) != fmt.Sprint(gjson.Parse(want).Value()) {
					t.Errorf("got %s, want %s", got.Raw, want)
				}
			}
		})
	}
}

func TestOfficialSDKsReadGeneratedEvents(t *testing.T) {
	t.Parallel()
	requests := make(chan wireRequest, 1)
	gateway := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		sent := wireRequest{map[string]string{}, string(body)}
		for name := range r.Header {
			sent.Headers[strings.ToLower(name)] = r.Header.Get(name)
		}
		requests <- sent
	}))
	defer gateway.Close()

	const data = `{"town":"Köln","list":[1,true,null]}`
	response := pt.StartWithLogin(t).As("admin").Post("/api/generate", "application/json", `{"event_gateway":"`+gateway.URL+
		`","event_source":"/player","event_type":"player.sent","event_subject":"é 100%","event_data":`+data+`}`).Expect(200)
	sent := <-requests
	want := fmt.Sprintf(`["/player","player.sent","é 100%%",%s,%s]`, gjson.Get(response.Body, "task_id").Raw, data)
	for language, peer := range peers {
		t.Run(language, func(t *testing.T) {
			if got := peer.read(t, sent); got != want {
				t.Errorf("got %s, want %s", got, want)
			}
		})
	}
}
