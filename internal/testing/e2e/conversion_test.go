package e2e

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/testing/corpus"
	pt "cloudevent-player/internal/testing/playertest"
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

// conversion is a released store that a series of processes convert.
type conversion struct {
	address   string
	events    int
	questions []questions.Question
	// asked counts the answers that were checked while events were unconverted, and killed the kills during that time.
	asked, killed int
	// posted counts the new events, and accepted has the ids of those that got a 202.
	posted   int
	accepted []string
}

func testConversion(t *testing.T, address string) {
	t.Helper()
	c := &conversion{address: address, events: testSize(30_000, *conversionEvents)}
	writeReleasedStore(t, address, c.events)
	c.questions = questions.About(corpusSeed, c.events, c.events, 1)

	// The kills are spread over the first half, so that the last run has time to answer questions and log its progress.
	kills, random := testSize(2, *conversionKills), rand.New(rand.NewPCG(9, 9))
	var sizeBefore int64
	for kill, left := 0, c.events; kill < kills && left > c.events/2; kill++ {
		p, stopPosting := c.start(t)
		if kill == 0 {
			sizeBefore = p.diskBytes()
		} else {
			c.checkAroundConversionPoint(t, p, left)
		}
		target := left - 1 - random.IntN(c.events/2/kills)
		pt.Eventually(t, "more events are converted", func() bool {
			left = pt.UnconvertedEvents(t, address)
			return left <= target
		})
		p.kill(t)
		stopPosting()
		if left > 0 {
			c.killed++
			expectLog(t, p, "converting the store to blocks")
		}
	}
	if c.killed == 0 {
		t.Fatal("the conversion ended before the first kill")
	}

	p := c.finish(t)
	pt.Eventually(t, "the store has shrunk by half", func() bool { return p.diskBytes() < sizeBefore/2 })
	t.Logf("%d kills, %d answers and %d new events during the conversion; the store shrank from %d MB to %d MB",
		c.killed, c.asked, len(c.accepted), sizeBefore/1e6, p.diskBytes()/1e6)
	p.kill(t)
	c.checkEverything(t, launchWithoutRetention(t, address))
}

// start launches a player, and posts events to it until stopPosting is called.
func (c *conversion) start(t *testing.T) (p process, stopPosting func()) {
	t.Helper()
	p = launchWithoutRetention(t, c.address)
	post := func() {
		c.posted++
		id := fmt.Sprint("new-", c.posted)
		if response, _ := p.With("Content-Type", structured).Try("POST", "/events/pub", pt.Event(id)); response.Status == 202 {
			c.accepted = append(c.accepted, id)
		}
	}
	acceptedBefore := len(c.accepted)
	post()
	if len(c.accepted) == acceptedBefore {
		t.Fatal("the player did not accept an event after its start")
	}
	ctx, cancel := context.WithCancel(t.Context())
	var poster sync.WaitGroup
	poster.Go(func() {
		for pace := time.Tick(2 * time.Millisecond); ctx.Err() == nil; <-pace {
			post()
		}
	})
	stopPosting = func() {
		cancel()
		poster.Wait()
	}
	t.Cleanup(stopPosting)
	return p, stopPosting
}

// checkAroundConversionPoint searches the events on both sides of the point that the last process had reached.
// A search of the whole store would take so long that the conversion could end before the next kill.
func (c *conversion) checkAroundConversionPoint(t *testing.T, p process, left int) {
	t.Helper()
	first, last := max(1, c.events-left-1000), min(c.events, c.events-left+1000)
	p.Get(fmt.Sprintf("/api/count?filter=has:data.order_id&after=%d&before=%d", first-1, last+1)).
		Expect(200, fmt.Sprintf(`"count":%d}`, last-first+1))
	p.Get(fmt.Sprint("/api/count?before=", c.events+1)).Expect(200, fmt.Sprintf(`"count":%d}`, c.events))
}

// askNext checks the answer to the next question, unless the conversion is over.
func (c *conversion) askNext(t *testing.T, p process) (isConverting bool) {
	t.Helper()
	if pt.UnconvertedEvents(t, c.address) == 0 {
		return false
	}
	// A step of 5 visits every question, and soon one of each kind.
	question := c.questions[(len(c.questions)-1+5*c.asked)%len(c.questions)]
	p.checkAnswer(t, question, c.events)
	c.asked++
	return true
}

// finish keeps asking until the conversion is over, and returns a running player.
func (c *conversion) finish(t *testing.T) process {
	t.Helper()
	const progressDue = 7 * time.Second // the player logs every 5 seconds
	p, stopPosting := c.start(t)
	started, hadWork := time.Now(), pt.UnconvertedEvents(t, c.address) > 0
	var convertingFor time.Duration
	pt.EventuallyWithin(t, time.Duration(testSize(1, 10))*pt.Timeout, "every event is converted", func() bool {
		elapsed := time.Since(started)
		isConverting := c.askNext(t, p)
		if isConverting {
			convertingFor = elapsed
		}
		return !isConverting
	})
	if convertingFor > progressDue {
		expectLog(t, p, "percent=")
	}
	if hadWork {
		expectLog(t, p, "the store is converted")
	}
	stopPosting()
	return p
}

func expectLog(t *testing.T, p process, text string) {
	t.Helper()
	pt.Eventually(t, "the log has "+text, func() bool { return strings.Contains(p.output.String(), text) })
}

func (c *conversion) checkEverything(t *testing.T, p process) {
	t.Helper()
	p.checkReleasedEvents(t, c.events)
	for _, question := range c.questions {
		p.checkAnswer(t, question, c.events)
	}
	copies, stored := map[string]int{}, 0
	for line := range strings.Lines(p.Get(fmt.Sprint("/api/export?format=ndjson&after=", c.events)).Expect(200).Body) {
		copies[gjson.Get(line, "id").Str]++
		stored++
	}
	for _, id := range c.accepted {
		if copies[id] != 1 {
			t.Fatalf("%s was accepted, but is stored %d times", id, copies[id])
		}
	}
	total := c.events + stored
	p.Get("/api/count").Expect(200, fmt.Sprintf(`"count":%d}`, total))
	p.Publish(corpus.New(corpusSeed).Next().JSON())
	p.Get(fmt.Sprint("/api/events/", total+1)).Expect(200, `"duplicate":true`)
}
