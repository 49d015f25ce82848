package main

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/testing/corpus"
)

const wideEvents = 100_000

// wideAnswers is what the wide events hold, counted while they are generated.
type wideAnswers struct {
	switchedOff, wellStocked int64
	// samples has one event for each turn.
	samples []corpus.WideEvent
}

// wide asks about events with many keys, and with a map whose keys are ids.
func (b *bench) wide() {
	address, remove := b.newStore()
	defer remove()
	player := b.start(b.binary, "--database-url", address, "--metrics-listen", "127.0.0.1:0")
	defer player.kill()
	file := filepath.Join(b.folder, "wide.ndjson")
	defer func() { check(os.Remove(file)) }()
	want := b.fillWide(player, file)
	waitForIndex(player)

	counting := func(filter func(turn int) string, want int64) func() float64 {
		turn := -1
		return func() float64 {
			turn++
			return timeAnswer(player, "/api/count?filter="+url.QueryEscape(filter(turn)), "count", want)
		}
	}
	always := func(filter string) func(int) string { return func(int) string { return filter } }
	rows := []struct {
		work   string
		time   func() float64
		target target
	}{
		{"a field that no event has", counting(always("has:data.coupon"), 0), atMost(0.3, 0.05)},
		{"the 140th key of an object", counting(always("data.settings.option_139:off"), want.switchedOff), atMost(0.3, 0.05)},
		{"a pasted UUID", counting(func(turn int) string { return want.samples[turn].ID }, 1), atMost(0.5, 0.1)},
		{"one member of a map", counting(func(turn int) string {
			return "has:data.stock." + want.samples[turn].Stock[0].ID
		}, 1), target{}},
		{"a count through a map", counting(always("data.stock.*.left:>=48"), want.wellStocked), atMost(1, 0.3)},
		{"the list of fields", func() float64 {
			return timeAnswer(player, "/api/fields", `fields.#(name=="data.stock.*.left").count`, wideEvents)
		}, atMost(1, 0.3)},
	}
	sides := []func() float64{func() float64 { return timeGrep(file) }}
	for _, row := range rows {
		sides = append(sides, row.time)
	}
	medians := b.inTurns(sides...)
	for i, row := range rows {
		b.report("Wide events: "+row.work+", against grep", milliseconds, medians[i+1], medians[0], row.target)
	}
}

// fillWide posts the events, and writes them to a file.
func (b *bench) fillWide(player *server, path string) (answers wideAnswers) {
	file := must(os.Create(path)) //nolint:gosec // It is in our own folder.
	out, generator := bufio.NewWriterSize(file, 1<<20), corpus.New(storeSeed)
	for batch := range wideEvents / batchSize {
		var lines [][]byte
		for i := range batchSize {
			e := generator.NextWide()
			lines = append(lines, e.AppendJSON(nil))
			must(out.Write(append(lines[i], '\n')))
			if e.Settings[139] == `"off"` {
				answers.switchedOff++
			}
			if max(e.Stock[0].Left, e.Stock[1].Left, e.Stock[2].Left) >= 48 {
				answers.wellStocked++
			}
			if i == 0 && batch%(wideEvents/batchSize/b.rounds) == 1 {
				answers.samples = append(answers.samples, e)
			}
		}
		player.call(http.MethodPost, "/events/pub", batchType, "["+string(bytes.Join(lines, []byte(",")))+"]")
	}
	check(errors.Join(out.Flush(), file.Sync(), file.Close()))
	return answers
}

// timeAnswer checks a number in the answer to a request.
func timeAnswer(player *server, path, member string, want int64) float64 {
	var answer gjson.Result
	elapsed := timed(func() { answer = player.get(path) })
	if got := answer.Get(member); !got.Exists() || got.Int() != want {
		panic(fmt.Sprintf("%s gives %.300s, want %d in %s", path, answer.Raw, want, member))
	}
	return elapsed
}
