// Bench measures the real binary and a baseline in alternating turns, and prints their medians, ratio and target.
// A wrong answer stops the run, and a missed target is only marked.
// Everything listens on loopback. It needs Linux, for peak memory, grep, and Python with DuckDB.
package main

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"time"

	"cloudevent-player/internal/testing/playertest"
)

type bench struct {
	rounds int
	// turn is how long one side of a round runs.
	turn           time.Duration
	events         int
	pool           *eventPool
	misses         int
	folder, binary string
	postgres       *playertest.Postgres
	// baseline is the process with the servers that the player is compared with.
	baseline *server
	running  []*server
}

func main() {
	b := &bench{}
	flag.IntVar(&b.rounds, "rounds", 5, "turns for each side")
	flag.DurationVar(&b.turn, "turn", 2*time.Second, "length of a turn")
	flag.IntVar(&b.events, "events", 1_000_000, "number of events in the store that is queried")
	only := flag.String("only", "",
		"regular expression for the parts to run: intake, schemas, streams, generator, kafka, formats, replay, "+
			"store, wide, "+
			"orders, memory, replicas, mock")
	onPostgres := flag.Bool("postgres", false, "start a PostgreSQL server and use it instead of SQLite")
	asBaseline := flag.Bool("baseline", false, "run as the baseline server")
	flag.Parse()
	if *asBaseline {
		serveBaseline()
		return
	}
	b.pool = newEventPool()
	b.run(regexp.MustCompile(*only), *onPostgres)
}

// must panics on an error, so that deferred cleanup still runs.
func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func (b *bench) run(only *regexp.Regexp, onPostgres bool) {
	b.folder = must(os.MkdirTemp("", "player-bench-"))
	defer func() { _ = os.RemoveAll(b.folder) }()
	b.binary = filepath.Join(b.folder, "cloudevent-player")
	must(exec.Command("go", "build", "-o", b.binary, "cloudevent-player").Output()) //nolint:gosec // our own program
	if onPostgres {
		b.postgres = must(playertest.NewPostgres())
		defer b.postgres.Close()
	}
	defer func() {
		for _, s := range b.running {
			s.kill()
		}
	}()
	b.baseline = b.start(must(os.Executable()), "-baseline")

	fmt.Printf("%s, %d processors, medians of %d turns, %d events in the store\n\n%s\n", runtime.Version(), runtime.NumCPU(),
		b.rounds, b.events, tableHeader)
	for _, part := range []struct {
		name string
		run  func()
	}{
		{"intake", b.intake}, {"schemas", b.schemas}, {"streams", b.streams}, {"generator", b.generator}, {"kafka", b.kafka},
		{"replay", b.replay},
		{"store", b.store}, {"wide", b.wide},
		{"orders", b.orders}, {"memory", b.memory}, {"replicas", b.replicas},
		{"mock", b.mock}, {"formats", b.formats},
	} {
		if only.MatchString(part.name) {
			part.run()
		}
	}
	fmt.Printf("\nEvery answer was correct. Rows that miss their \"must\": %d\n", b.misses)
}

// inTurns runs the sides one after another in every round, and returns the median of each.
func (b *bench) inTurns(sides ...func() float64) []float64 {
	results := make([][]float64, len(sides))
	for range b.rounds {
		for i, side := range sides {
			results[i] = append(results[i], side())
		}
	}
	medians := make([]float64, len(sides))
	for i, result := range results {
		medians[i] = percentile(result, 0.5)
	}
	return medians
}

func percentile(values []float64, share float64) float64 {
	slices.Sort(values)
	return values[int(share*float64(len(values)))]
}

func waitUntil(what string, condition func() bool) {
	for deadline := time.Now().Add(2 * time.Minute); !condition(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			panic("timed out waiting until " + what)
		}
	}
}

// timed returns milliseconds.
func timed(do func()) float64 {
	start := time.Now()
	do()
	return time.Since(start).Seconds() * 1000
}
