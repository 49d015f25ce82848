package main

import "fmt"

// noRetention keeps every event, so that the stored ones can be counted.
var noRetention = []string{"--retention-events", "1000000000", "--retention-bytes", "1000GiB"}

// intakeRate posts to players that share an empty store for one turn, and checks that every accepted event is stored.
func (b *bench) intakeRate(perRequest int, players ...*server) float64 {
	rate, accepted := post(b.pool.bodiesFor(b.turn, perRequest), players...)
	waitUntil("every accepted event is stored", func() bool { return players[0].get("/api/count").Get("count").Int() == accepted })
	return rate
}

func (b *bench) intakeOnEmptyStore(perRequest int, args ...string) func() float64 {
	return func() float64 {
		measure := func(player *server) float64 { return b.intakeRate(perRequest, player) }
		return b.onEmptyStore(measure, append(args, noRetention...)...)
	}
}

func (b *bench) intake() {
	bareEcho := func() float64 {
		rate, _ := post(b.pool.bodiesFor(b.turn, 1), b.baseline)
		return rate
	}
	sides := []func() float64{bareEcho, b.intakeOnEmptyStore(1), b.intakeOnEmptyStore(batchSize)}
	if b.postgres == nil {
		sides = append(sides, b.intakeOnEmptyStore(1, "--database-sync=false"))
	}
	rates := b.inTurns(sides...)
	b.report("Intake, one event a request, against a bare Echo handler", perSecond, rates[1], rates[0], atLeast(0.35, 0))
	b.report("Batches of 100, against one event a request", perSecond, rates[2], rates[1], atLeast(3, 0))
	if b.postgres == nil {
		b.report("Intake with `API_DATABASE_SYNC=false`, against the default", perSecond, rates[3], rates[1], target{})
	}
}

// replicas shows the cost of sharing a database. All replicas run on this machine, so more of them add no processors.
func (b *bench) replicas() {
	if b.postgres == nil {
		return
	}
	intakeOver := func(count int) func() float64 {
		return func() float64 {
			address, remove := b.newStore()
			defer remove()
			players := make([]*server, count)
			for i := range players {
				players[i] = b.start(b.binary, append([]string{"--database-url", address}, noRetention...)...)
				defer players[i].kill()
			}
			return b.intakeRate(1, players...)
		}
	}
	rates := b.inTurns(intakeOver(1), intakeOver(2), intakeOver(4))
	for i, count := range []int{2, 4} {
		b.report(fmt.Sprintf("Intake over %d replicas, against one", count), perSecond, rates[i+1], rates[0], target{})
	}
}
