package handlers_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	pt "cloudevent-player/internal/testing/playertest"
)

type timelineResponse struct {
	Total   int `json:"total"`
	Buckets []struct {
		Start time.Time `json:"start"`
		Count int       `json:"count"`
	} `json:"buckets"`
}

func TestTimelineShowsEmptyIntervalsAsEmpty(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Get("/api/timeline").Expect(200, `"total":0`, `"buckets":[]`)
	p.Publish(pt.Events(1, 3)...)
	start := time.Unix(arrivalOf(t, p.Client, 1).Unix()/7*7, 0).UTC()

	from, to := start.Add(-14*time.Second).Format(time.RFC3339), start.Add(14*time.Second).Format(time.RFC3339)
	var counts []string
	for _, bucket := range pt.JSON[timelineResponse](p.Get("/api/timeline?bucket=7s&from=" + from + "&to=" + to)).Buckets {
		counts = append(counts, fmt.Sprint(bucket.Start.Sub(start), "=", bucket.Count))
	}
	equal(t, "buckets", strings.Join(counts, " "), "-14s=0 -7s=0 0s=3 7s=0")
	equal(t, "buckets with no range", len(pt.JSON[timelineResponse](p.Get("/api/timeline?bucket=1s")).Buckets), 1)
}

func TestABarIsLabelledWithTheRangeThatItCounts(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Publish(pt.Event("1", `"time":"2026-01-01T10:30:00Z"`), pt.Event("2", `"time":"2026-01-01T11:30:00Z"`))
	p.With("Cookie", "player_zone=Europe/Paris").
		Get("/timeline?clock=event&bucket=1h&from=2026-01-01T10:20:00Z&to=2026-01-01T11:40:00Z").
		Expect(200, "2026-01-01 11:20:00 to 12:00:00", "2026-01-01 12:00:00 to 12:40:00")
}

func TestBucketsFollowDaylightSavingTime(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Get("/api/timeline?bucket=12h&tz=Europe/Paris&from=2026-10-24T12:00:00Z&to=2026-10-27T00:00:00Z").
		Expect(200, "2026-10-25T00:00:00+02:00", "2026-10-25T12:00:00+01:00", "2026-10-26T00:00:00+01:00")
	p.Get("/api/timeline?bucket=1d&tz=America/Santiago&from=2026-09-04T12:00:00Z&to=2026-09-08T00:00:00Z").
		Expect(200, "2026-09-06T01:00:00-03:00", "2026-09-07T00:00:00-03:00")
	p.Get("/api/timeline?bucket=1d&tz=Europe/Paris&from=2026-03-28T12:00:00Z&to=2026-03-30T12:00:00Z").
		Expect(200, "2026-03-29T00:00:00+01:00", "2026-03-30T00:00:00+02:00")
}

func TestTooSmallBucketIsRejectedWithTheNearestValidSize(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Get("/api/timeline?bucket=1s&last=24h").Expect(400, "the nearest that works is 10s")
	p.Get("/api/timeline?bucket=10s&last=24h").Expect(200)
	equal(t, "the link to a larger bucket",
		p.Get("/timeline?bucket=1s&last=24h").Find("#chart a").AttrOr("href", ""), "/timeline?bucket=1m&last=24h")
	for _, bucket := range []string{"1500ms", "25h", "0", "x"} {
		p.Get("/api/timeline?bucket="+bucket).Expect(400, "whole number of seconds")
	}
}

func TestTimelineGroupsRareTypesAsOther(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	updates := p.Stream("/ui/stream?timeline")
	events := pt.Events(1, 5, `"type":"<common>"`)
	for i := range 1000 {
		events = append(events, pt.Event("1", fmt.Sprintf(`"type":"rare.%03d"`, i)))
	}
	p.Publish(events...)
	updates.Until(`<span id="total">1,005</span>`)

	page := p.Get("/timeline").Expect(200, "1,005/s", "other: 991")
	equal(t, "entries in the legend", page.Find("#legend .type").Length(), 11)
	equal(t, "the most common", textsOf(page.Find("#legend tr").First().Children()), "<common>|5")
	equal(t, "by source", textsOf(p.Get("/timeline?stack=source").Find("#legend .type")), "test.source")
}
