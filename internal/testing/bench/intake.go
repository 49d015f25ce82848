package main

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
