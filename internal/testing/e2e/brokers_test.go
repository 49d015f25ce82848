package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/testing/brokertest"
	pt "cloudevent-player/internal/testing/playertest"
)

// runRecipe runs a recipe of docs/brokers.md as it is written, except for the broker's port and a binary that is built already.
func runRecipe(t *testing.T, heading, usualPort, port string) {
	t.Helper()
	docs, err := os.ReadFile("../../../docs/brokers.md")
	pt.Must(t, err)
	lines := regexp.MustCompile("(?s)### " + heading + "\n.*?```sh\ngo run \\. ([^\n]*)\n(.*?)```").
		FindStringSubmatch(strings.ReplaceAll(string(docs), usualPort, port))
	p := launch(t, t.TempDir(), strings.Fields(strings.ReplaceAll(lines[1], "'", ""))...)
	pt.Eventually(t, "the source has connected", func() bool {
		return regexp.MustCompile("reading a source|does not exist").MatchString(p.output.String())
	})
	shell(t, "", lines[2])
	if record := p.SignIn("user").WaitForEvents(1)[0]; !strings.Contains(string(record.Event), `"data":{"total":49.9}`) ||
		len(record.Warnings) > 0 {
		t.Errorf("the recipe gave %s with the warnings %q", record.Event, record.Warnings)
	}
}

func watchBroker(t *testing.T, address string) pt.Client {
	t.Helper()
	admin := pt.StartWithLogin(t, "API_SOURCES="+address).As("admin")
	admin.WaitForState(api.SourceRunning, "")
	return admin
}

func replayAll(t *testing.T, admin pt.Client, gateway string) {
	t.Helper()
	task := admin.RunTask("/api/replay", fmt.Sprintf(`{"event_gateway":%q,"mode":"original"}`, gateway))
	if task.Sent != task.Total {
		t.Fatalf("the replay failed: %+v", task.Failures)
	}
}

func expectTexts(t *testing.T, output string, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if !strings.Contains(output, text) {
			t.Errorf("%q is not in: %s", text, output)
		}
	}
}

// checkCopiedCommands generates awkward events, and expects the commands in their panes to send the same events again.
func checkCopiedCommands(t *testing.T, address string) {
	t.Helper()
	admin := watchBroker(t, address)
	count := 0
	for _, members := range []string{
		`"mode":"structured","event_data":{"a":"it's {{Count}}"}`,
		`"mode":"binary","datacontenttype":"application/octet-stream","data_is_base64":true,"event_data":"/wAKQGVuZC4K"`,
	} {
		admin.RunTask("/api/generate", fmt.Sprintf(`{"event_gateway":%q,"event_source":"/s","event_type":"t",`+
			`"event_subject":"é 100%% '{{$x}}'","extensions":{"partitionkey":"k 1"},%s}`, address, members))
		count++
		original := admin.WaitForEvents(count)[count-1]
		for _, id := range []string{"#event-broker-command", "#event-curl"} {
			line := admin.Get(fmt.Sprint("/events/", original.Seq)).Find(id).Text()
			shell(t, "", line)
			count++
			again := admin.WaitForEvents(count)[count-1]
			if fmt.Sprint(pt.JSON[map[string]any](admin.Get(fmt.Sprint("/api/events/", again.Seq, "/json")))) !=
				fmt.Sprint(pt.JSON[map[string]any](admin.Get(fmt.Sprint("/api/events/", original.Seq, "/json")))) {
				t.Errorf("%s\nsent %s\nfor %s", line, again.Event, original.Event)
			}
			if again.Origin != nil && again.Origin.Partition != nil && *again.Origin.Partition != *original.Origin.Partition {
				t.Errorf("Java's hash gives the key the partition %d, and ours %d", *again.Origin.Partition, *original.Origin.Partition)
			}
		}
	}
}

func TestMosquittoAndItsClients(t *testing.T) {
	t.Parallel()
	subscriber, port := pt.RequireProgram(t, "mosquitto_sub"), pt.ReservePort(t)
	brokertest.StartMosquitto(t, port, "allow_anonymous true")
	address, publish := "mqtt://127.0.0.1:"+port, "mosquitto_pub -h 127.0.0.1 -p "+port+" -V 5 -q 1 "
	runRecipe(t, "MQTT", "1883", port)
	checkCopiedCommands(t, address+"/copied")

	// The subscriber prints the retained message once it is ready, and the player must not read that one.
	shell(t, "", publish+"-t in -r -m '"+pt.Event("retained")+"'")
	consumer := start(t, exec.CommandContext(t.Context(), subscriber,
		"-h", "127.0.0.1", "-p", port, "-V", "5", "-q", "1", "-t", "in", "-t", "out", "-F", "%t|%q|%C|%P|%p"))
	pt.Eventually(t, "it has subscribed", func() bool { return strings.Contains(consumer.output.String(), "retained") })
	admin := watchBroker(t, address+"/in")
	shell(t, "", publish+"-t in -m hello -D publish content-type text/plain"+
		strings.ReplaceAll("@specversion 1.0@id 1@source /peer@type t@subject 'é 100%'", "@", " -D publish user-property "))
	shell(t, "", publish+"-t in -D publish content-type application/cloudevents+json -m '"+pt.Event("2")+"'")
	expectTexts(t, string(admin.WaitForEvents(2)[0].Event), `"subject":"é 100%","datacontenttype":"text/plain","data":"hello"`)
	replayAll(t, admin, address+"/out")
	pt.Eventually(t, "the consumer has all", func() bool { return strings.Count(consumer.output.String(), "\n") == 5 })
	for _, topic := range []string{"in", "out"} {
		expectTexts(t, consumer.output.String(), topic+"|1|application/cloudevents+json||"+pt.Event("2"),
			topic+"|1|text/plain|specversion:1.0 id:1 source:/peer type:t subject:é 100%|hello")
	}
}

func TestNATSWithPython(t *testing.T) {
	t.Parallel()
	library, address := filepath.Dir(peerPath(t, ".python/nats")), brokertest.StartNATS(t, &server.Options{}).ClientURL()
	admin := watchBroker(t, address+"/in")
	cmd := exec.CommandContext(t.Context(), pt.RequireProgram(t, "python3"), "-u", peerPath(t, "nats_peer.py"), address)
	cmd.Env = append(os.Environ(), "PYTHONPATH="+library)
	python := start(t, cmd)
	expectTexts(t, string(admin.WaitForEvents(2)[0].Event), `"subject":"é 100%"`, `"data":"two\nlines"`)
	admin.RunTask("/api/replay", fmt.Sprintf(`{"event_gateway":%q,"seqs":[1]}`, address+"/out"))
	admin.RunTask("/api/replay", fmt.Sprintf(`{"event_gateway":%q,"seqs":[2],"mode":"structured"}`, address+"/out"))
	pt.Eventually(t, "Python has both", func() bool { return strings.Contains(python.output.String(), `"id": "2"`) })
	expectTexts(t, python.output.String(), `"ce-subject": "%C3%A9%20100%25"`, `"ce-datacontenttype": "text/plain"`, "two\nlines",
		`{"Content-Type": "application/cloudevents+json"}`)
}

func TestAnMQTTReplayKeepsTheResponseTopicAndTheCorrelationData(t *testing.T) {
	t.Parallel()
	pt.RequireProgram(t, "mosquitto_pub")
	port := pt.ReservePort(t)
	brokertest.StartMosquitto(t, port, "allow_anonymous true")
	address := "mqtt://127.0.0.1:" + port + "/asked"
	admin := watchBroker(t, address)
	shell(t, "", "mosquitto_pub -h 127.0.0.1 -p "+port+" -V 5 -q 1 -t asked -D publish response-topic answers "+
		"-D publish correlation-data abc -m '"+pt.Event("1")+"'")
	admin.WaitForEvents(1)
	admin.RunTask("/api/replay", `{"seqs":[1],"event_gateway":"`+address+`"}`)
	admin.WaitForEvents(2)
	shell(t, "", admin.Get("/events/2").Find("#event-broker-command").Text())
	admin.WaitForEvents(3)
	admin.Get("/api/events/3").Expect(200, `{"name":"Response Topic","value":"answers"},{"name":"Correlation Data","value":"abc"}`)
}

func TestTheNATSCommand(t *testing.T) {
	folder, err := filepath.Abs("../../../.tools/nats")
	pt.Must(t, err)
	t.Setenv("PATH", folder+string(os.PathListSeparator)+os.Getenv("PATH"))
	t.Setenv("XDG_CONFIG_HOME", t.TempDir())
	// CI skips this too, because building the command would take minutes.
	if _, err := exec.LookPath("nats"); err != nil {
		t.Skip("nats is not installed; run: task nats:install")
	}
	options := &server.Options{}
	address := brokertest.StartNATS(t, options).ClientURL()
	runRecipe(t, "NATS", "4222", fmt.Sprint(options.Port))
	checkCopiedCommands(t, address+"/copied")
}

func TestTheSourcesScreens(t *testing.T) {
	t.Parallel()
	address := brokertest.StartNATS(t, &server.Options{}).ClientURL()
	p := launch(t, t.TempDir(), "demo", "--no-samples",
		"--sources", address+"/orders.>?wrap=true,kafka://player:a-password@127.0.0.1:"+pt.ClosedPort(t)+"/payments")
	p.SignIn("admin").WaitForState(api.SourceRunning, "")
	conn, err := nats.Connect(address)
	pt.Must(t, err)
	defer conn.Close()
	pt.Must(t, conn.PublishMsg(&nats.Msg{Subject: "orders.eu", Data: []byte(`{"total":49.9}`), Header: nats.Header{"Token": {"x"}}}))

	b := openBrowser(t, p.URL)
	b.visit("/")
	b.click("button[value=admin]")
	b.waitUntilLive()
	b.waitForText("#source-notice", "/payments cannot be read")
	b.click("#rows [data-seq] .open")
	b.waitForText("#origin", "orders.eu")
	b.exec(`$$("#origin details").forEach(section => section.open = true)`)
	b.checkScreen("origin")

	b.visit("/admin/sources")
	b.waitForText("#sources", "connection refused")
	b.exec(`window.isOldPage = true`)
	b.click(`#sources [aria-label^="Pause"]`)
	b.waitUntil(`!window.isOldPage`)
	b.waitUntilLive()
	b.waitForText("#source-notice", "is paused")
	p.SignIn("admin").ChangeSource("resume")
	b.waitForText("#sources", "was not connected")
	b.checkScreen("sources-in-use")

	b.exec(`$("#broker").value = ""`)
	b.fill("#broker-url", address)
	b.click(`#sources [aria-label^="Pause"]`)
	b.waitForText("#sources button", "Resume")
	b.waitForText("#toast", "Paused the source")
	b.click("#show-topics")
	b.fill("#typed-topic", "returns\r")
	b.waitForText("#toast", "Watching")
	b.waitUntil(`$$("#sources .card").length === 3 && !$("#broker-url").value`)
}

// waitForTakeover fails unless a replica that is left stores the source's events within the promised time.
func waitForTakeover(t *testing.T, survivor pt.Client, received int) {
	t.Helper()
	pt.EventuallyWithin(t, promised(15*time.Second), "another replica takes over", func() bool {
		return survivor.Sources()[0].Received >= int64(received)
	})
}
