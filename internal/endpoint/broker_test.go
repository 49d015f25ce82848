package endpoint_test

import (
	"fmt"
	"strings"
	"testing"

	"cloudevent-player/internal/config"
	"cloudevent-player/internal/endpoint"
)

func TestSourceURLs(t *testing.T) {
	for address, want := range map[string]string{
		"kafka://u:hunter2@a/o.*?seed=b:1&seed=c": "kafka://a/o.* kafka://***@a/o.*?seed=b:1&seed=c [a:9092 b:1 c:9092] o.*",
		"nats://[::1]/a.>?stream=S":               "nats://[::1]/a.> nats://[::1]/a.>?stream=S [[::1]:4222] a.>",
		"mqtt://a//b/+/%23?tls=true":              "mqtt://a//b/+/%23 mqtt://a//b/+/%23?tls=true [a:8883] /b/+/#",
	} {
		source, err := endpoint.ParseSource(address, endpoint.SourceOptions{})
		if got := fmt.Sprint(source.Name, " ", source.ShownURL, " ", source.Hosts, " ", source.Topic); err != nil || got != want {
			t.Errorf("%s: got %s, error %v", address, got, err)
		}
	}
	source, err := endpoint.ParseSource("kafka://a/b?from=2026-01-01T02:00:00+02:00", endpoint.SourceOptions{})
	if err != nil || source.From.Time.UTC().Hour() != 0 {
		t.Errorf("got %v, error %v", source.From, err)
	}
}

func TestBadSourcesStopTheStartWithoutShowingThePassword(t *testing.T) {
	for sources, reason := range map[string]string{
		"http://u:hunter2@a/b":            "starts with kafka://",
		"kafka://u:hunter2@a":             "must name a topic",
		"mqtt://u:1/hunter2@a/b":          "%2F",
		"kafka://a/b?password=hunter2":    "only these parameters",
		"kafka://a/b?from=yesterday":      "latest, earliest or a time",
		"kafka://a/b?seed=c/d":            "each seed",
		"kafka://u:hunter2@a/b?tls=maybe": "true or false",
		"kafka://a/b?mechanism=GSSAPI":    "SCRAM-SHA-256",
		"nats://a/b?from=earliest":        "only Kafka and a JetStream",
		"nats://a/b.>.c":                  "> is the last",
		"mqtt://a/b/#":                    "%23 in place of #",
		"mqtt://a/$share/group/b":         "shared subscription",
		"nats://a/b,nats://a/b?stream=S":  "two sources have the name",
	} {
		_, err := config.Load(config.Input{Environ: []string{"API_SOURCES=" + sources}})
		if err == nil || !strings.Contains(err.Error(), reason) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got %v, want %q", sources, err, reason)
		}
	}
}
