package e2e

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/demo"
	pt "cloudevent-player/internal/testing/playertest"
)

// Each round deletes the events with its own marker, which are in every block, and is killed once some of them are gone.
func TestKillsDuringADeletionLeaveEveryEventWholeOrGone(t *testing.T) {
	t.Parallel()
	folder, provider := t.TempDir(), pt.StartProvider(t, time.Hour)
	database, rounds, total := filepath.Join(folder, "data", "player.db"), testSize(1, 8), testSize(13_000, 100_000)
	token, err := provider.Sign(provider.AccessClaims("admin"))
	pt.Must(t, err)
	start := func() process {
		p := launch(t, folder, "--auth-issuer", provider.Issuer, "--oauth-client-id", demo.ClientID)
		p.Client = p.With("Authorization", "Bearer "+token).With("Content-Type", "application/json")
		return p
	}
	markerOf := func(seq int) string { return fmt.Sprintf("zq-marker-%d-qz", seq%10) }
	eventAt := func(seq int) string { return pt.Event(fmt.Sprint(seq), `"data":{"note":"`+markerOf(seq)+`"}`) }

	p := start()
	for first := 1; first <= total; first += 1000 {
		var batch []string
		for seq := first; seq < first+1000; seq++ {
			batch = append(batch, eventAt(seq))
		}
		p.Publish(batch...)
	}
	for round := range rounds {
		marker := markerOf(round)
		request := `{"filter":"` + marker + `"}`
		if !pt.FilesHold(t, database, marker) {
			t.Fatal("the marker is not found in the files before the deletion")
		}
		ended := make(chan struct{})
		go func() {
			defer close(ended)
			_, _ = p.Try("POST", "/api/events/delete", request)
		}()
		firstSeq := fmt.Sprint((round+9)%10 + 1)
		pt.Eventually(t, "the deletion has begun", func() bool {
			return p.Get("/api/events/"+firstSeq).Status == 404
		})
		p.kill(t)
		<-ended

		p = start()
		left := gjson.Get(p.Get("/api/count?filter="+marker).Expect(200).Body, "count").Int()
		t.Logf("killed with %d of %d events left to delete", left, total/10)
		p.Do("POST", "/api/events/delete", request).Expect(200, fmt.Sprintf(`{"deleted":%d}`, left))
		// This kill comes before the files are wiped, so the next start must wipe them.
		p.kill(t)

		p = start()
		pt.EventuallyWithin(t, promised(time.Minute), "the marker is in no file", func() bool {
			return !pt.FilesHold(t, database, marker)
		})
		var want strings.Builder
		for seq := 1; seq <= total; seq++ {
			if seq%10 > round {
				want.WriteString(eventAt(seq) + "\n")
			}
		}
		if got := p.Get("/api/export?format=ndjson").Expect(200).Body; got != want.String() {
			t.Fatalf("round %d: the export has %d bytes, and differs from the %d of the other events", round, len(got), want.Len())
		}
	}
}
