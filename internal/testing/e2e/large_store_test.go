package e2e

import (
	"flag"
	"fmt"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"cloudevent-player/internal/testing/corpus"
	pt "cloudevent-player/internal/testing/playertest"
	"cloudevent-player/internal/testing/questions"
)

var (
	largeStoreEvents   = flag.Int("large-events", 10_000_000, "events in the large store, which is compared with a tenth of them")
	largeStorePostgres = flag.Bool("large-postgres", false, "keep the large store in PostgreSQL instead of SQLite")
)

const corpusSeed = 1

func TestLargeStoreStartsQuicklyAndUsesBoundedMemory(t *testing.T) {
	if !*soak {
		t.Skip("it runs with -soak")
	}
	const memoryLimitMiB, startLimit = 400, 3 * time.Second
	small, large := *largeStoreEvents/10, *largeStoreEvents
	newAddress := func() string {
		if *largeStorePostgres {
			return pt.StartPostgres(t).NewDatabase(t)
		}
		return filepath.Join(t.TempDir(), "player.db")
	}
	address := newAddress()
	p := launchWithoutRetention(t, address)
	checkMemory := func(stage string) {
		peak := p.peakMemory(t)
		t.Logf("peak memory %s: %d MiB", stage, peak)
		if peak >= memoryLimitMiB {
			t.Errorf("that is not under %d MiB", memoryLimitMiB)
		}
	}

	smallPlayer := launchWithoutRetention(t, newAddress())
	smallPlayer.fill(t, corpus.New(corpusSeed), small)
	p.fill(t, corpus.New(corpusSeed), large)
	checkMemory(fmt.Sprintf("after filling to %d events", large))
	all := questions.About(corpusSeed, large, small, 1+timedTurns)
	for i, ofSmall := range questions.About(corpusSeed, small, small, 1+timedTurns) {
		smallTime, largeTime := meanTimes(t, smallPlayer, p, ofSmall, all[i])
		ratio, mark := largeTime/smallTime, ""
		if ratio > 10 {
			mark = "  MISS: over 10"
		}
		t.Logf("%-34s %8.1f ms against %7.1f ms: %4.1f times%s", all[i].Name, largeTime, smallTime, ratio, mark)
	}
	checkMemory("after querying them")
	t.Logf("disk: %d MB", p.diskBytes()/1e6)

	p.kill(t)
	started := time.Now()
	p = launchWithoutRetention(t, address)
	p.awaitReady(t)
	ready := time.Since(started)
	p.Publish(corpus.New(corpusSeed).Next().JSON())
	accepted := time.Since(started)
	t.Logf("after kill -9: ready in %v, first event accepted in %v", ready.Round(time.Millisecond), accepted.Round(time.Millisecond))
	if accepted > startLimit {
		t.Errorf("that is not within %v", startLimit)
	}
	p.Get(fmt.Sprint("/api/events/", large+1)).Expect(200, `"duplicate":true`)
	for _, question := range all {
		p.checkAnswer(t, question, large)
	}
	checkMemory("after the restart and more queries")
}

func launchWithoutRetention(t *testing.T, address string) process {
	t.Helper()
	cmd := command(t, t.TempDir(), "--listen", "127.0.0.1:0", "--metrics-listen", "127.0.0.1:0", "--database-url", address,
		"--retention-events", "1000000000", "--retention-bytes", "1000GiB")
	cmd.Env = append(cmd.Env, pt.SessionSecret)
	return startServer(t, cmd)
}

func (p process) diskBytes() int64 {
	return pt.JSON[struct {
		Bytes int64 `json:"disk_bytes"`
	}](p.Get("/api/storage").Expect(200)).Bytes
}

// checkAnswer asks about the corpus events, which end at lastSeq, and excludes the events that a test has added since.
func (p process) checkAnswer(t *testing.T, question questions.Question, lastSeq int) {
	t.Helper()
	request, onlyCorpus := question.Turn(0), "&before="+strconv.Itoa(lastSeq+1)
	// The timeline has no parameter "before".
	if question.Kind == questions.Timeline {
		onlyCorpus = "&filter=source:/shop/*+-is:duplicate"
	}
	pt.Must(t, request.Check(p.Get(request.Path+onlyCorpus).Expect(200).Body))
}

// fill posts the generator's next events over several connections, and waits until they are indexed.
func (p process) fill(t *testing.T, generator interface{ AppendBatch([]byte, int) []byte }, count int) {
	t.Helper()
	const batchSize, connections = 200, 8
	sink := p.With("Content-Type", "application/cloudevents-batch+json")
	senders, ctx := errgroup.WithContext(t.Context())
	senders.SetLimit(connections)
	for left := count; left > 0 && ctx.Err() == nil; left -= batchSize {
		body := string(generator.AppendBatch(nil, min(left, batchSize)))
		senders.Go(func() error {
			response, err := sink.Try("POST", "/events/pub", body)
			if err == nil && response.Status != 202 {
				return fmt.Errorf("the sink answered %d: %s", response.Status, response.Body)
			}
			return err
		})
	}
	pt.Must(t, senders.Wait())
	metricsURL := regexp.MustCompile(`metrics" url=(http://[^/\s]+)`).FindStringSubmatch(p.output.String())[1]
	metrics := pt.NewClient(t, metricsURL)
	pt.Eventually(t, "the events are indexed", func() bool { return metric(t, metrics, `\w+unindexed_events`) < 64 })
}

const timedTurns = 15

// meanTimes asks the stores in turns, since the speed of a shared machine changes from minute to minute. The first turn only
// fills the caches. A median would favour the small store, most of whose short requests escape the machine's pauses.
func meanTimes(t *testing.T, small, large process, ofSmall, ofLarge questions.Question) (smallTime, largeTime float64) {
	t.Helper()
	for turn := range 1 + timedTurns {
		inSmall, inLarge := small.millisecondsFor(t, ofSmall.Turn(turn)), large.millisecondsFor(t, ofLarge.Turn(turn))
		if turn > 0 {
			smallTime, largeTime = smallTime+inSmall/timedTurns, largeTime+inLarge/timedTurns
		}
	}
	return smallTime, largeTime
}

// millisecondsFor checks the answer to a request, and returns how long it took.
func (p process) millisecondsFor(t *testing.T, request questions.Request) float64 {
	t.Helper()
	started := time.Now()
	response := p.Get(request.Path)
	elapsed := time.Since(started)
	pt.Must(t, request.Check(response.Expect(200).Body))
	return elapsed.Seconds() * 1000
}
