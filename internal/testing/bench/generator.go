package main

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"sync/atomic"

	"github.com/tidwall/gjson"
	"golang.org/x/sync/errgroup"
)

const generatorConcurrency = 16

func (b *bench) generator() {
	events, gateway := int(20_000*b.turn.Seconds()), b.baseline.url+"/events/pub"
	sample := b.pool.events[0]
	rates := b.inTurns(
		func() float64 { return plainLoop(gateway, sample, events) },
		func() float64 {
			measure := func(player *server) float64 { return generate(player, gateway, sample, events, generatorConcurrency) }
			return b.onEmptyStore(measure, "demo", "--no-samples")
		})
	b.report("Generator, against a plain net/http loop", perSecond, rates[1], rates[0], atLeast(0.7, 0))
}

func plainLoop(gateway string, sample []byte, events int) float64 {
	transport := &http.Transport{MaxIdleConnsPerHost: generatorConcurrency}
	defer transport.CloseIdleConnections()
	client := &http.Client{Transport: transport}
	var started atomic.Int64
	var senders errgroup.Group
	return float64(events) * 1000 / timed(func() {
		for range generatorConcurrency {
			senders.Go(func() error {
				for started.Add(1) <= int64(events) {
					response, err := client.Post(gateway, structuredType, bytes.NewReader(sample))
					if err != nil {
						return err
					}
					_, _ = io.Copy(io.Discard, response.Body)
					_ = response.Body.Close()
				}
				return nil
			})
		}
		check(senders.Wait())
	})
}

func generate(player *server, gateway string, sample []byte, events, concurrency int) float64 {
	player.signIn()
	event := gjson.ParseBytes(sample)
	request := fmt.Sprintf(`{"event_gateway":%q,"event_source":%s,"event_type":%s,"event_subject":%s,"event_data":%s,`+
		`"iterations":%d,"delay":0,"concurrency":%d}`, gateway, event.Get("source").Raw, event.Get("type").Raw,
		event.Get("subject").Raw, event.Get("data").Raw, events, concurrency)
	return player.runTask("/api/generate", request, events)
}

// signIn gets an admin's token from the demo.
func (s *server) signIn() {
	tokenURL := s.waitForOutput(regexp.MustCompile(`curl -s (\S+) `))
	s.token = gjson.Get(s.call(http.MethodPost, tokenURL,
		"application/x-www-form-urlencoded", "client_id=cloudevent-player&grant_type=password&username=admin"), "access_token").Str
}

// runTask returns how many events a task sent per second.
func (s *server) runTask(path, request string, events int) float64 {
	id := gjson.Get(s.call(http.MethodPost, path, "application/json", request), "task_id").Str
	s.get("/stream/task/" + id)
	task := s.get("/api/task/" + id)
	if task.Get("sent").Int() != int64(events) {
		panic("the task did not send everything: " + task.Raw)
	}
	return float64(events) / task.Get("finished_at").Time().Sub(task.Get("started_at").Time()).Seconds()
}
