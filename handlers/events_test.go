package handlers_test

import (
	"fmt"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/PuerkitoBio/goquery"
	"github.com/tidwall/gjson"

	pt "cloudevent-player/internal/testing/playertest"
)

func TestPagingGivesEveryEventOnce(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Publish(pt.Events(1, 3)...)
	p.Restart() // Pages then span the file and memory.
	p.Publish(pt.Events(4, 5)...)
	for query, want := range map[string]string{
		"":                    "[5 4 3 2 1] null",
		"limit=2":             "[5 4] 4",
		"limit=2&before=4":    "[3 2] 2",
		"limit=2&before=2":    "[1] null",
		"before=0":            "[] null",
		"limit=5":             "[5 4 3 2 1] null",
		"limit=2&after=0":     "[1 2] 2",
		"limit=2&after=2":     "[3 4] 4",
		"after=5":             "[] null",
		"after=99":            "[] null",
		"after=1&before=5":    "[2 3 4] null",
		"limit=9999&before=2": "[1] null",
	} {
		page := p.List(query)
		next := "null"
		if page.Next != nil {
			next = strconv.FormatInt(*page.Next, 10)
		}
		equal(t, query, page.Seqs()+" "+next, want)
	}
	for _, query := range []string{"limit=0", "limit=x", "after=-1", "before=1.5"} {
		p.Get("/api/events?"+query).Expect(400, strings.Split(query, "=")[0])
	}
	p.Get("/api/events/2").Expect(200, `{"seq":2,"received_at":"`, pt.Event("2"), `"warnings":[]`)
	p.Get("/api/events/6").Expect(404, `"detail"`)
	p.Get("/api/events/x").Expect(404, `"detail"`)
}

func TestRetentionRemovesTheOldest(t *testing.T) {
	t.Parallel()
	p := pt.Start(t, "API_RETENTION_EVENTS=3")
	p.Publish(pt.Events(1, 5)...)
	equal(t, "kept under the count limit", p.List("").Seqs(), "[5 4 3]")
	p.Get("/api/events/2").Expect(404, "retention")
	p.Get("/events/3").Expect(200, "POST /events/pub") // The batch's request outlives its first events.
	p.Get("/api/storage").Expect(200, `"events":3`, `"max_events":3`)

	p.Restart("API_RETENTION_EVENTS=100", "API_RETENTION_BYTES=25kB")
	for id := range 4 {
		p.Publish(pt.Event(strconv.Itoa(id), `"data":"`+strings.Repeat("x", 10_000)+`"`))
	}
	equal(t, "kept under the size limit", p.List("").Seqs(), "[9 8]")

	p.Restart("API_RETENTION_AGE=50ms")
	p.Publish(pt.Event("young"))
	pt.Eventually(t, "the events have expired", func() bool { return len(p.List("").Events) == 0 })
	p.Get("/api/storage").Expect(200, `"events":0,"bytes":0`)
	p.Restart("API_RETENTION_AGE=")
	p.Publish(pt.Event("next"))
	equal(t, "a seq is never used again", p.List("").Seqs(), "[11]")
}

func TestStreamResumesAndReportsGaps(t *testing.T) {
	t.Parallel()
	p := pt.Start(t, "API_RETENTION_EVENTS=3")
	p.Publish(pt.Events(1, 5)...)
	resume := func(id string) *pt.Stream { return p.With("Last-Event-ID", id).Stream("/stream/events") }

	equal(t, "after 3", resume("3").Next().ID, "4")
	late := resume("1")
	equal(t, "after 1", late.Next(), pt.Message{ID: "2", Event: "gap", Data: `{"first":2,"last":2,"missed":1}`})
	equal(t, "after the gap", late.Next().ID, "3")

	fromNow := []*pt.Stream{p.Stream("/stream"), resume("999"), resume("not a seq")}
	p.Publish("{\n\"specversion\":\"1.0\",\r\n\"id\":\"6\",\"source\":\"/s\",\"type\":\"t\"}")
	for _, stream := range fromNow {
		message := stream.Next()
		equal(t, "id", message.ID, "6")
		equal(t, "event", gjson.Get(message.Data, "cloudevent").Raw, `{"specversion":"1.0","id":"6","source":"/s","type":"t"}`)
		equal(t, "has a time", gjson.Get(message.Data, "timed").Time().IsZero(), false)
	}
	p.Stop()
	equal(t, "messages at the shutdown", len(fromNow[0].Rest()), 0)
}

func TestStreamIsCompleteUnderLoadDespiteAStalledClient(t *testing.T) {
	t.Parallel()
	const senders = 32
	each := pt.Size(625, 125)
	p := pt.Start(t, "API_LOG_LEVEL=info")
	reader, stalled := p.Stream("/stream/events"), p.Stream("/stream/events")
	// At the full size, the events together are more than the stalled reader's socket buffers hold.
	data := `"data":"` + strings.Repeat("x", 600) + `"`

	var sending sync.WaitGroup
	defer sending.Wait()
	for sender := range senders {
		sending.Go(func() {
			for i := range each {
				body := pt.Event(fmt.Sprint(i), fmt.Sprintf(`"source":"%d"`, sender), data)
				response, err := p.With("Content-Type", "application/cloudevents+json").Try("POST", "/events/pub", body)
				if response.Status != 202 {
					t.Errorf("status %d, error %v", response.Status, err)
					return
				}
			}
		})
	}

	// The stalled reader is not read until everyone else is done.
	for _, stream := range []*pt.Stream{reader, stalled} {
		var next [senders]int64
		for seq := 1; seq <= senders*each; seq++ {
			message := stream.Next()
			sender := gjson.Get(message.Data, "cloudevent.source").Int()
			if id := gjson.Get(message.Data, "cloudevent.id").Int(); message.ID != strconv.Itoa(seq) || id != next[sender] {
				t.Fatalf("message %d has id %s and is event %d of sender %d, want its event %d", seq, message.ID, id, sender, next[sender])
			}
			next[sender]++
			if stream == stalled && seq == 100 {
				break // The write timeout may disconnect it, and a real client would then resume.
			}
		}
	}
}

func seqsIn(rows *goquery.Selection) string {
	seqs := rows.Map(func(_ int, row *goquery.Selection) string { return row.AttrOr("data-seq", "") })
	if len(seqs) == 0 {
		return "none"
	}
	return fmt.Sprintf("%d from %s to %s", len(seqs), seqs[0], seqs[len(seqs)-1])
}

func TestPageShowsNewestEventsAndCountsSkippedOnes(t *testing.T) {
	t.Parallel()
	p := pt.Start(t, "API_BROWSER_QUEUE_SIZE=150")
	p.Publish(pt.Events(1, 120)...)
	page := p.Get("/")
	equal(t, "first rows", seqsIn(page.Find("[data-seq]")), "100 from 120 to 21")
	equal(t, "older rows", seqsIn(p.Get("/ui/rows?before=21").Find("[data-seq]")), "20 from 20 to 1")

	p.Publish(pt.Events(121, 620)...)
	list := page.Find("#rows")
	update := p.Stream("/ui/stream?" + list.AttrOr("data-live", "") + "&after=" + list.AttrOr("data-cursor", "")).Until("data-seq")
	equal(t, "cursor", update.ID, "620")
	equal(t, "new rows", seqsIn(pt.Find(t, update.Data, "[data-seq]")), "150 from 620 to 471")
	equal(t, "skipped events", pt.Find(t, update.Data, ".gap").AttrOr("data-count", ""), "350")

	shown := p.Get("/ui/rows?after=120&before=471")
	equal(t, "rows of the gap", seqsIn(shown.Find("[data-seq]")), "100 from 470 to 371")
	equal(t, "rest of the gap", shown.Find(".gap").AttrOr("data-count", ""), "250")
	equal(t, "a cursor from another store", p.Get("/ui/stream?events&store=other&after=3").Header.Get("HX-Refresh"), "true")
}

func TestMarkupInEventsIsEscaped(t *testing.T) {
	t.Parallel()
	const markup = `"'></code></pre><img src=x class=injected><hx-partial>`
	p := pt.Start(t)
	stream := p.Stream("/ui/stream?events")

	value := strconv.Quote(markup + "\r\rdata: <img class=injected>\n\n")
	var members []string
	for _, name := range []string{"specversion", "id", "source", "type", "subject", "time", "dataschema", "traceparent", markup} {
		members = append(members, strconv.Quote(name)+":"+value)
	}
	attributes := strings.Join(members, ",")
	p.With("X-Note", markup).Publish(
		"{"+attributes+`,"data":{`+value+`:[`+value+`]}}`,
		"{"+attributes+`,"datacontenttype":"text/html","data":`+value+`}`,
		"{"+attributes+`,"datacontenttype":`+value+`,"data_base64":`+value+`}`,
	)

	documents := map[string]string{"the stream": stream.Until("data-seq").Data}
	for _, path := range []string{"/", "/ui/rows", "/events/1", "/ui/events/1", "/ui/events/2", "/ui/events/3"} {
		documents[path] = p.Get(path).Expect(200).Body
	}
	for place, html := range documents {
		equal(t, "injected elements in "+place, pt.Find(t, html, ".injected").Length(), 0)
		equal(t, "the markup as text in "+place, strings.Contains(pt.Find(t, html, "body").Text(), markup), true)
	}
	policy := p.Get("/").Header.Get("Content-Security-Policy")
	equal(t, "a strict policy", strings.Contains(policy, "default-src 'none'") && !strings.Contains(policy, "unsafe"), true)
}

func TestHealthCountsStreams(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	stream := p.Stream("/stream")
	p.Get("/health").Expect(200, `"status":"healthy"`, `"active_tasks":0`, `"active_clients":1`, `"version":"`, `"timestamp":"`)
	stream.Close()
	pt.Eventually(t, "the stream is released", func() bool { return strings.Contains(p.Get("/health").Body, `"active_clients":0`) })
}
