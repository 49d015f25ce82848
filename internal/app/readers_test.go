package app_test

import (
	"encoding/base64"
	"fmt"
	"math/rand/v2"
	"net"
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	pt "cloudevent-player/internal/testing/playertest"
)

// stall asks for a path, and reads only the start of the answer.
func (sim *simulation) stall(path string) net.Conn {
	sim.t.Helper()
	conn := sim.send("GET " + path + protocolAndHost + sim.authorization("user") + "\r\n")
	_, err := conn.Read(make([]byte, 4096))
	pt.Must(sim.t, err)
	synctest.Wait()
	return conn
}

func mebibytesInUse() int {
	var memory runtime.MemStats
	runtime.GC()
	runtime.GC() // The second collection empties the sync.Pools.
	runtime.ReadMemStats(&memory)
	return int(memory.HeapAlloc >> 20)
}

// eventOfSize returns an event with random data, which the index cannot compress.
func eventOfSize(id string, bytes int) string {
	noise := make([]byte, bytes/4*3)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	return pt.Event(id, `"data":"~~~`+base64.StdEncoding.EncodeToString(noise)+`"`)
}

func TestStalledReadersOfOneEventShareIt(t *testing.T) {
	withSimulation(t, func(sim *simulation) {
		sim.Post("/", "application/cloudevents+json", eventOfSize("1", 2<<20)).Expect(202)
		<-time.After(time.Minute) // The event is indexed meanwhile.
		for _, path := range []string{
			"/api/events?limit=1", "/api/export?format=json", "/api/export?filter=~~~", "/stream/events?after=0&filter=~~~",
			"/api/events/1", "/api/events/1/raw", "/api/events/1/json", "/events/1",
		} {
			before := mebibytesInUse()
			for range 8 {
				sim.stall(path)
			}
			if held := mebibytesInUse() - before; held > 8 {
				sim.t.Errorf("%s: 8 readers of 2 MiB hold %d MiB", path, held)
			}
		}
	})
}

func TestStalledReadersHoldAtMost256MiBOfLargeEvents(t *testing.T) {
	withSimulation(t, func(sim *simulation) {
		const size = 8<<20 - 1000
		user := sim.As("user")
		for _, sent := range []string{eventOfSize("1", size), eventOfSize("2", size), pt.Event("small")} {
			sim.Post("/", "application/cloudevents+json", sent).Expect(202)
		}
		sim.Post("/", "application/cloudevents+json", eventOfSize("4", 1<<20)).Expect(202)
		sim.stall("/api/events/1")
		stream := sim.stall("/stream/events?after=1")
		for range 30 {
			sim.stall("/api/export?format=csv")
		}
		for _, path := range []string{
			"/api/events", "/api/export?after=3", "/api/events/4", "/api/events/4/raw", "/api/events/4/json",
		} {
			user.Get(path).Expect(429, "too many large events")
		}
		cutOff := sim.send("GET /stream/events?after=2" + protocolAndHost + sim.authorization("user") + "\r\n")
		expectResponseThenClose(sim.t, cutOff, "id: 3\n", `"small"`)
		for seq := range 3 { // Two are being read already, and the third is small.
			user.Get(fmt.Sprint("/api/events/", seq+1)).Expect(200)
		}
		pt.Must(sim.t, stream.Close())
		synctest.Wait()
		user.Get("/api/events/4").Expect(200)
	})
}
