package e2e

import (
	"fmt"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/testing/brokertest"
	pt "cloudevent-player/internal/testing/playertest"
)

func TestAnAddedSourceHoldsOnAllReplicasAndATakeoverLeavesAGap(t *testing.T) {
	t.Parallel()
	address := brokertest.StartNATS(t, &server.Options{}).ClientURL() + "/orders"
	c := startCluster(t, time.Hour)
	a, b := c.as(t, "admin")
	add := func(admin pt.Client) {
		admin.Post("/api/sources", "application/json", fmt.Sprintf(`{"name":"orders","url":%q}`, address)).Expect(200)
		admin.WaitForState(api.SourceRunning, "")
	}
	add(a)
	add(b)
	b.Submit("/api/sources/gateway", "name=orders").Expect(200)
	a.Get("/api/gateways").Expect(200, address)
	a.RunTask("/api/generate", fmt.Sprintf(`{"event_gateway":%q,"event_source":"/s","event_type":"t"}`, address))
	b.WaitForSource("the event is stored", func(source api.Source) bool { return source.Received == 1 })

	holder, survivor := c.replicas[0], b
	if strings.Contains(c.replicas[1].output.String(), "reading a source") {
		holder, survivor = c.replicas[1], a
	}
	pt.Must(t, holder.cmd.Process.Signal(syscall.SIGTERM))
	survivor.WaitForSource("there is a gap", func(source api.Source) bool { return len(source.Gaps) == 1 })

	survivor.Do("DELETE", "/api/sources/orders", "").Expect(200)
	add(survivor)
	if sources := survivor.Sources(); len(sources) != 1 || sources[0].Received != 0 || len(sources[0].Gaps) != 0 {
		t.Errorf("the source that was made again: %+v", sources)
	}
}
