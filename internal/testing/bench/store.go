package main

import (
	"bufio"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"cloudevent-player/internal/testing/corpus"
	"cloudevent-player/internal/testing/questions"
)

const (
	memoryLimitMiB = 256
	// An idle store has fewer unindexed events than this.
	idleUnindexed = 64
)

var (
	metricsURL      = regexp.MustCompile(`metrics" url=(\S+)\s`)
	unindexedMetric = regexp.MustCompile(`(?m)^\w+unindexed_events (.+)`)
)

// store fills a store to its retention limit, queries it, and then posts more events while the oldest are deleted.
func (b *bench) store() {
	address, remove := b.newStore()
	defer remove()
	args := []string{
		"--database-url", address, "--metrics-listen", "127.0.0.1:0",
		"--retention-events", strconv.Itoa(b.events), "--retention-bytes", "1000GiB",
	}
	start := func() *server { return b.start(b.binary, args...) }
	player := start()
	defer func() { player.kill() }()
	post(storeBodies(b.events), player)
	waitForIndex(player)
	diskBytes := func() float64 { return player.get("/api/storage").Get("disk_bytes").Float() }
	diskAfterFilling := diskBytes()

	file := filepath.Join(b.folder, "events.ndjson")
	fileBytes := writeEvents(file, b.events)
	defer func() { check(os.Remove(file)) }()
	all := questions.About(storeSeed, b.events, b.events, 2*b.rounds) // Half are for the restart and the limits.
	sides := []func() float64{func() float64 { return timeGrep(file) }}
	for _, question := range all {
		turn := -1
		sides = append(sides, func() float64 {
			turn++
			return timeRequest(player, question.Turn(turn))
		})
	}
	medians := b.inTurns(sides...)
	diskAtRest := diskBytes()

	peakMemory := 0.0
	for i, question := range all {
		peakMemory = max(peakMemory, player.peakMemory())
		player.shutDown()
		player = start() // This empties the player's caches, but not those of the system or of PostgreSQL.
		b.print(row{
			work: question.Name + ", against grep", unit: milliseconds, player: medians[i+1], baseline: medians[0],
			afterRestart: timeRequest(player, question.Turn(b.rounds)), target: b.timeTarget(question.Kind),
		})
	}
	b.report("Disk just after filling, against the file", megabytes, diskAfterFilling/1e6, float64(fileBytes)/1e6, atMost(0.35, 0))
	b.report("Disk at rest, against the file", megabytes, diskAtRest/1e6, float64(fileBytes)/1e6, atMost(0.35, 0.25))
	b.report("Peak memory while filling and querying, against its limit", mebibytes, max(peakMemory, player.peakMemory()),
		memoryLimitMiB, atMost(1, 0))
	player.shutDown()
	b.searchesWithLimits(args, all)
	player = start()
	b.intakeAtRetentionLimit(player)
}

// timeTarget returns the target as a share of grep's time.
func (b *bench) timeTarget(kind questions.Kind) target {
	t := map[questions.Kind]target{
		questions.Lookup: atMost(0.15, 0.03), questions.Aggregate: atMost(0.1, 0.03),
		questions.WorstCase: atMost(3, 0), questions.Timeline: atMost(0.5, 0),
	}[kind]
	if b.postgres != nil {
		return atMost(2*t.must, 2*t.aim)
	}
	return t
}

func (b *bench) intakeAtRetentionLimit(player *server) {
	rates := b.inTurns(b.intakeOnEmptyStore(1), func() float64 {
		rate, _ := post(b.pool.bodiesFor(b.turn, 1), player)
		waitForIndex(player) // Otherwise indexing would slow the other side's turn.
		return rate
	})
	if stored := player.get("/api/count").Get("count").Int(); stored != int64(b.events) {
		panic(fmt.Sprintf("the store holds %d events at a retention limit of %d", stored, b.events))
	}
	b.report("Intake at the retention limit, against an empty store", perSecond, rates[1], rates[0], atLeast(0.8, 0))
}

func waitForIndex(player *server) {
	url := player.waitForOutput(metricsURL)
	waitUntil("the events are indexed", func() bool {
		unindexed := unindexedMetric.FindStringSubmatch(player.call(http.MethodGet, url, "", ""))[1]
		return must(strconv.ParseFloat(unindexed, 64)) < idleUnindexed
	})
}

func timeRequest(player *server, request questions.Request) float64 {
	var answer string
	elapsed := timed(func() { answer = player.call(http.MethodGet, request.Path, "", "") })
	check(request.Check(answer))
	return elapsed
}

// timeGrep searches the file for the id of its first event.
func timeGrep(file string) float64 {
	cmd := exec.Command("grep", "-ciF", corpus.New(storeSeed).Next().ID, file) //nolint:gosec // our own file
	cmd.Env = []string{"LC_ALL=C"}                                             // grep is fastest in this locale.
	return timed(func() {
		if count := strings.TrimSpace(string(must(cmd.Output()))); count != "1" {
			panic("grep counts " + count + " events with one id")
		}
	})
}

func writeEvents(path string, count int) (bytes int) {
	file := must(os.Create(path)) //nolint:gosec // in our own folder
	out, generator := bufio.NewWriterSize(file, 1<<20), corpus.New(storeSeed)
	for range count {
		bytes += must(out.Write(append(generator.Next().AppendJSON(out.AvailableBuffer()), '\n')))
	}
	check(out.Flush())
	check(file.Sync()) // Otherwise the system would write it during the measurements.
	check(file.Close())
	return bytes
}
