package main

import (
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"cloudevent-player/internal/testing/playertest"
)

const searchMemoryLimitMiB = 512

// memory runs many large searches at once, and meanwhile times a small one and a post.
func (b *bench) memory() {
	samples := make([]string, 1_000_000)
	for i := range samples {
		samples[i] = strconv.Itoa(i * 7919 % 2000)
	}
	withSamples := func(player *server) {
		for id := range 2 {
			player.call(http.MethodPost, "/events/pub", structuredType,
				playertest.Event(strconv.Itoa(id), `"data":{"samples":[`+strings.Join(samples, ",")+`]}`))
		}
	}
	ordinary := func(player *server) { post(storeBodies(100_000), player) }
	const largeCount = "/api/count?filter=data.samples.*:%3E2000"
	b.underSearches("100 counts in two arrays of a million numbers", 100, largeCount, withSamples)
	b.underSearches("The same, once they are sealed", 100, largeCount, withSamples, ordinary)
	b.underSearches("400 requests for the values of `id`", 400, "/api/values?field=id", ordinary)
}

func (b *bench) underSearches(work string, requests int, path string, fills ...func(*server)) {
	address, remove := b.newStore()
	defer remove()
	player := b.start(b.binary, "--database-url", address)
	defer player.kill()
	for _, fill := range fills {
		fill(player)
	}
	var searches sync.WaitGroup
	var running, refused atomic.Int64
	running.Store(int64(requests))
	for range requests {
		searches.Go(func() {
			defer running.Add(-1)
			response := must(http.Get(player.url + path)) //nolint:bodyclose // It is closed on the next line.
			check(response.Body.Close())
			if response.StatusCode == http.StatusTooManyRequests {
				refused.Add(1)
			} else if response.StatusCode != http.StatusOK {
				panic(path + ": " + response.Status)
			}
		})
	}
	small := func() float64 {
		return timed(func() {
			player.call(http.MethodPost, "/events/pub", structuredType, string(b.pool.appendEvent(nil)))
			player.get("/api/count?filter=data.status:failed")
		})
	}
	var meanwhile, afterwards []float64
	for isFirst := true; isFirst || running.Load() > 0; isFirst = false {
		time.Sleep(20 * time.Millisecond)
		meanwhile = append(meanwhile, small())
	}
	searches.Wait()
	for range 9 {
		afterwards = append(afterwards, small())
	}
	b.report(fmt.Sprintf("%s (%d refused): peak memory, against its limit", work, refused.Load()), mebibytes, player.peakMemory(),
		searchMemoryLimitMiB, atMost(1, 0.586))
	b.report("A post and a small count meanwhile, against afterwards", milliseconds, percentile(meanwhile, 0.5),
		percentile(afterwards, 0.5), target{})
	b.report("The slowest of those", milliseconds, slices.Max(meanwhile), slices.Max(afterwards), target{})
}
