package main

import (
	"bufio"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/testing/corpus"
	"cloudevent-player/internal/testing/questions"
)

//go:embed duckdb_peer.py
var duckDBPeer string

// duckDBFolder is where `task bench` installs the Python package.
const duckDBFolder = ".tools/duckdb"

const ordersMemoryMiB = 384

// orders asks the questions of an incident, and compares the answers and the times with DuckDB's.
func (b *bench) orders() {
	address, remove := b.newStore()
	defer remove()
	player := b.start(b.binary, "--database-url", address, "--metrics-listen", "127.0.0.1:0",
		"--retention-events", "1000000000", "--retention-bytes", "1000GiB")
	defer player.kill()
	file := filepath.Join(b.folder, "orders.ndjson")
	defer func() { check(os.Remove(file)) }()
	b.fillOrders(player, file)
	waitForIndex(player)

	database := filepath.Join(b.folder, "orders.duckdb")
	peer := exec.Command("python3", "-c", duckDBPeer, file, database) //nolint:gosec // our own script
	peer.Env, peer.Stderr = append(os.Environ(), "PYTHONPATH="+duckDBFolder), os.Stderr
	in, out := must(peer.StdinPipe()), bufio.NewReader(must(peer.StdoutPipe()))
	check(peer.Start())
	defer func() { _, _ = in.Close(), peer.Wait() }() // If it has failed, it has said why.

	for _, question := range questions.AboutOrders() {
		var want gjson.Result
		askDuckDB := func() float64 {
			must(io.WriteString(in, question.Name+"\n"))
			want = gjson.Parse(must(out.ReadString('\n')))
			return want.Get("milliseconds").Float()
		}
		askPlayer := func() float64 {
			var answer gjson.Result
			elapsed := timed(func() { answer = player.get(question.Path) })
			checkRows(question.Name, rowsOf(answer), want.Get("rows").Array())
			return elapsed
		}
		_, _ = askDuckDB(), askPlayer() // This fills the caches of both.
		medians, limit := b.inTurns(askDuckDB, askPlayer), atMost(10, 1)
		if question.Name == "flow" || question.Name == "map" {
			limit = atMost(3, 1)
		}
		b.report("Orders: "+question.Name+", against DuckDB", milliseconds, medians[1], medians[0], limit)
	}
	b.report("Orders: peak memory, against its limit", mebibytes, player.peakMemory(), ordersMemoryMiB, atMost(1, 0))
}

func (b *bench) fillOrders(player *server, path string) {
	file := must(os.Create(path)) //nolint:gosec // It is in our own folder.
	out, orders := bufio.NewWriterSize(file, 1<<20), corpus.NewOrders(storeSeed)
	for left := b.events; left > 0; left -= batchSize {
		lines := make([]string, min(left, batchSize))
		for i := range lines {
			lines[i] = orders.Next()
			must(out.WriteString(lines[i] + "\n"))
		}
		player.call(http.MethodPost, "/events/pub", batchType, "["+strings.Join(lines, ",")+"]")
	}
	check(errors.Join(out.Flush(), file.Close()))
}

// rowsOf turns an answer of the player into the rows of the same question's SQL.
func rowsOf(answer gjson.Result) (rows [][]gjson.Result) {
	for _, group := range answer.Get("groups").Array() {
		rows = append(rows, append(group.Get("by").Array(), group.Get("values").Array()...))
	}
	for _, bucket := range answer.Get("buckets.#(count>0)#").Array() {
		rows = append(rows, []gjson.Result{gjson.Parse(fmt.Sprint(bucket.Get("start").Time().Unix())), bucket.Get("count")})
	}
	for _, step := range answer.Get("steps").Array() {
		rows = append(rows, []gjson.Result{step.Get("reached"), step.Get("seconds.p95")})
	}
	for _, edge := range answer.Get("edges").Array() {
		rows = append(rows, edge.Get("[from,to,count,seconds.p50]").Array())
	}
	return rows
}

// checkRows allows 1% for a percentile, which is a row's last cell, and otherwise only the rounding of DuckDB's binary sums.
func checkRows(question string, got [][]gjson.Result, want []gjson.Result) {
	endsInPercentile := slices.Contains([]string{"p95 by type", "flow", "map"}, question)
	isSameRow := func(got []gjson.Result, want gjson.Result) bool {
		cell := 0
		return slices.EqualFunc(got, want.Array(), func(a, b gjson.Result) bool {
			tolerance := 1e-10
			if cell++; cell == len(got) && endsInPercentile {
				tolerance = 0.01
			}
			return a.Str == b.Str && math.Abs(a.Num-b.Num) <= tolerance*b.Num
		})
	}
	if len(want) == 0 || !slices.EqualFunc(got, want, isSameRow) {
		panic(fmt.Sprintf("%s gives %v, and DuckDB gives %v", question, got, want))
	}
}
