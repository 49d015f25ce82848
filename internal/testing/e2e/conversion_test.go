package e2e

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"

	pt "cloudevent-player/internal/testing/playertest"

	"cloudevent-player/internal/testing/corpus"
	"cloudevent-player/internal/testing/questions"
)

var (
	conversionEvents = flag.Int("convert-events", 1_000_000, "with -soak, events in the store that is converted")
	conversionKills  = flag.Int("convert-kills", 12, "with -soak, the most times that the conversion is killed")
)

func TestConversionOfAReleasedStoreLosesNothingWhenKilled(t *testing.T) {
	t.Run("SQLite", func(t *testing.T) { testConversion(t, filepath.Join(t.TempDir(), "player.db")) })
	t.Run("PostgreSQL", func(t *testing.T) { testConversion(t, pt.StartPostgres(t).NewDatabase(t)) })
}

func testConversion(t *testing.T, address string) {
	t.Helper()
	events, kills := testSize(25_000, *conversionEvents), testSize(2, *conversionKills)
	writeReleasedStore(t, address, events)
	unconverted := func() int {
		return pt.QueryNumber(t, address,
			`SELECT coalesce((SELECT max(seq) FROM unconverted_rows) - (SELECT min(seq) FROM unconverted_rows), 0)`)
	}
	random, killed := rand.New(rand.NewPCG(9, 9)), 0
	for left := events; killed < kills; killed++ {
		cmd := command(t, t.TempDir(), "--listen", "127.0.0.1:0", "--database-url", address)
		cmd.Env = append(cmd.Env, pt.SessionSecret)
		p := start(t, cmd)
		pt.Eventually(t, "the conversion starts", func() bool { return strings.Contains(p.output.String(), "converting the store") })
		target := left - 2 - random.IntN(events/4/kills)
		pt.Eventually(t, "more events are converted", func() bool { return unconverted() <= target })
		p.kill(t)
		if left = unconverted(); left == 0 {
			break
		}
	}
	if killed == 0 {
		t.Fatal("the conversion ended before the first kill")
	}

	p := launchWithoutRetention(t, address)
	p.checkReleasedEvents(t, events)
	for _, question := range questions.About(corpusSeed, events, events, 1) {
		p.checkAnswer(t, question, events)
	}
	if bytes := p.diskBytes(); bytes > 10<<20+400*int64(events) {
		t.Errorf("the store has not shrunk: it takes %d bytes", bytes)
	}
	t.Logf("%d kills; the store takes %d MB", killed, p.diskBytes()/1e6)
	p.Publish(corpus.New(corpusSeed).Next().JSON())
	p.Get(fmt.Sprint("/api/events/", events+1)).Expect(200, `"duplicate":true`)
}
