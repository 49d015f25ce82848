package main

import (
	"net"
	"net/url"
	"slices"
	"strings"
	"time"

	"cloudevent-player/internal/testing/playertest"
)

const (
	producersPerReplica = 8
	addedRoundTrip      = 5 * time.Millisecond
)

// replicas shows what sharing a database costs. All of them run on this machine, so more add no processors.
func (b *bench) replicas() {
	if b.postgres == nil {
		b.postgres = must(playertest.NewPostgres())
		defer func() {
			b.postgres.Close()
			b.postgres = nil
		}()
	}
	intakeOver := func(count int, isDistant bool) func() float64 {
		return func() float64 {
			address, remove := b.newStore()
			defer remove()
			producers := connections
			if isDistant {
				var stop func()
				address, stop = delayed(address)
				defer stop()
				producers = count * producersPerReplica
			}
			players := make([]*server, count)
			for i := range players {
				players[i] = b.start(b.binary, append([]string{"--database-url", address}, noRetention...)...)
				defer players[i].kill()
			}
			rate, accepted := postOver(producers, b.pool.bodiesFor(b.turn, 1), players...)
			for _, player := range players {
				timeAnswer(player, "/api/count", "count", accepted)
			}
			return rate
		}
	}
	rates := b.inTurns(intakeOver(1, true), intakeOver(4, true), intakeOver(1, false), intakeOver(2, false), intakeOver(4, false))
	b.report("Intake over 4 replicas with a distant database, against one", perSecond, rates[1], rates[0], atLeast(2.5, 3.8))
	b.report("Intake over 2 replicas at full speed, against one", perSecond, rates[3], rates[2], target{})
	b.report("Intake over 4 replicas at full speed, against one", perSecond, rates[4], rates[2], atLeast(0.5, 0.9))
}

// delayed returns the address of a proxy to a database, which adds half of addedRoundTrip in each direction.
func delayed(address string) (proxied string, stop func()) {
	host, listener := must(url.Parse(address)).Host, must(net.Listen("tcp", "127.0.0.1:0"))
	go func() {
		for player, err := listener.Accept(); err == nil; player, err = listener.Accept() {
			database := must(net.Dial("tcp", host))
			go relayLate(player, database)
			go relayLate(database, player)
		}
	}()
	return strings.Replace(address, host, listener.Addr().String(), 1), func() { check(listener.Close()) }
}

// relayLate keeps reading while earlier bytes wait, as a long line does.
func relayLate(from, to net.Conn) {
	type packet struct {
		content []byte
		due     time.Time
	}
	underWay := make(chan packet, 1024)
	go func() {
		defer close(underWay)
		buffer := make([]byte, 64<<10)
		for n, err := from.Read(buffer); err == nil; n, err = from.Read(buffer) {
			underWay <- packet{slices.Clone(buffer[:n]), time.Now().Add(addedRoundTrip / 2)}
		}
	}()
	for next := range underWay {
		time.Sleep(time.Until(next.due))
		_, _ = to.Write(next.content) // The other direction notices a closed connection.
	}
	_ = to.Close()
}
