package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"testing"

	"github.com/twmb/franz-go/pkg/sr/srfake"

	pt "cloudevent-player/internal/testing/playertest"
)

// exchangeWithSerializers has Confluent's Python client write each format with an id and with a GUID, and read what the player
// generates and edits.
func (k realKafka) exchangeWithSerializers(t *testing.T) {
	registry := srfake.New()
	t.Cleanup(registry.Close)
	peer := func(action, topic string) string {
		command := exec.CommandContext(t.Context(), pt.RequireProgram(t, "python3"), peerPath(t, "registry_peer.py"),
			action, k.Host, registry.URL(), topic)
		command.Env = append(os.Environ(), "PYTHONPATH="+peerPath(t, ".python"))
		output, err := command.CombinedOutput()
		if err != nil {
			t.Fatalf("%v: %s", err, output)
		}
		return string(output)
	}
	in, out := k.topic(t, "serialized", 1), k.topic(t, "encoded", 1)
	peer("write", "serialized")
	admin := pt.StartWithLogin(t, "API_SOURCES="+in+"?wrap=true&from=earliest", "API_SCHEMA_REGISTRY="+registry.URL()).As("admin")
	admin.WaitForEvents(6)
	for i, format := range []struct{ subject, data string }{
		{"Order", `{"amount":-12.50,"day":"2026-04-01"}`},
		{"Parcel#Parcel", `{"grams":9007199254740993,"is_paid":false}`},
		{"Note", `{"text":"hello"}`},
	} {
		admin.Get(fmt.Sprint("/api/events/", i+1)).Expect(200, `"data":`+format.data)
		admin.Get(fmt.Sprint("/api/events/", i+4)).Expect(200, `"data":`+format.data)
		admin.RunTask("/api/generate", fmt.Sprintf(
			`{"event_gateway":%q,"event_source":"/s","event_type":"t","encode":%q,"event_data":%s}`,
			out, format.subject, format.data))
	}
	for i, edit := range []string{`"data.amount":0.07`, `"data.is_paid":true`, `"data.text":"edited"`} {
		admin.RunTask("/api/replay", fmt.Sprintf(`{"event_gateway":%q,"seqs":[%d],"set":{%s}}`, out, i+4, edit))
	}
	expectTexts(t, peer("read", "encoded"), `{"amount": "-12.50", "day": "2026-04-01"}`, `["grams:", "9007199254740993"]`,
		`{"text": "hello"}`, `{"amount": "0.07", "day": "2026-04-01"}`, `"9007199254740993", "is_paid:", "true"]`, `{"text": "edited"}`)
}
