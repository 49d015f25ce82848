package cli_test

import (
	"slices"
	"testing"

	pt "cloudevent-player/internal/testing/playertest"
)

func TestCountStatsAndFlow(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	u := visitorOf(t, p.URL)
	p.Publish(pt.Event("1", `"type":"placed"`, `"subject":"a"`, `"data":{"n":0.1}`, `"time":"2026-01-01T00:00:00Z"`),
		pt.Event("2", `"type":"placed"`, `"subject":"b"`, `"data":{"n":0.2}`), pt.Event("3", `"type":"paid"`, `"subject":"b"`))

	equal(t, "the count", u.start("count", "-type:paid", "--clock", "event", "--last", "1h").exits(0).stdout.String(), "1\n")
	equal(t, "the totals", u.start("stats", "--by", "type", "--measure", "sum:data.n").exits(0).stdout.String(),
		"type    sum:data.n\nplaced  0.3\npaid    -\n")
	u.start("stats", "--measure", "total").exits(2, "neither count")
	flow := func(more ...string) *command {
		return u.start(slices.Concat([]string{"flow", "--step", "type:placed", "--step", "type:paid"}, more)...)
	}
	flow("--key", "subject").exits(0)
	flow("--key", "subject", "--max-missing", "1").exits(0)
	flow("--key", "subject", "--max-missing", "0").exits(1, "1 key missing", `The oldest: "a"`)
	flow("--key", "data.misspelt", "--max-missing", "0").exits(1, "no key reached the first step")
	flow("--key", "subject", "--step", "type:lost").exits(0, "No stored event matches type:lost")
	flow("--key", "subject", "--max-missing", "0", "--within", "10m", "--last", "10m").exits(2, "none can be missing")
	flow("--key", "data.m").exits(0, "No stored event matches has:data.m")
	for _, question := range [][]string{{"count"}, {"stats"}, {"flow", "--key", "subject", "--step", "type:placed"}} {
		u.start(append(question, "--to", "2026-01-02T00:00:00Z")...).exits(0, "With --clock event it has 1 event.")
	}
	p.Publish(pt.Event("4", `"type":"paid"`, `"subject":"a"`, `"time":"2025-01-01T00:00:00Z"`))
	flow("--key", "subject").exits(0, "1 had its event too early")
	u.start("stats", "--by", "data.by", "--measure", "sum:data.m").exits(0, "has:data.by, because", "has:data.m, because")
}
