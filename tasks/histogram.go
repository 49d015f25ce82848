package tasks

import (
	"math"
	"time"

	"cloudevent-player/internal/api"
)

// Each bucket is 2% wider than the previous one, from a microsecond to over an hour. So a histogram has a fixed size, and a
// percentile is accurate to 2%.
const (
	bucketGrowth = 1.02
	bucketCount  = 1120
)

type histogram struct {
	buckets [bucketCount]int
	count   int
	longest time.Duration
}

// add records a duration that so many events had.
func (h *histogram) add(d time.Duration, events int) {
	bucket := math.Ceil(math.Log(float64(max(1, d.Microseconds()))) / math.Log(bucketGrowth))
	h.buckets[min(int(bucket), bucketCount-1)] += events
	h.count += events
	h.longest = max(h.longest, d)
}

func (h *histogram) percentile(fraction float64) time.Duration {
	remaining := int(math.Ceil(fraction * float64(h.count)))
	for i, count := range h.buckets[:bucketCount-1] {
		remaining -= count
		if remaining <= 0 {
			return min(h.longest, time.Duration(math.Pow(bucketGrowth, float64(i))*float64(time.Microsecond)))
		}
	}
	return h.longest
}

func (h *histogram) latency() api.Latency {
	at := func(fraction float64) float64 { return milliseconds(h.percentile(fraction)) }
	return api.Latency{P50: at(0.5), P75: at(0.75), P90: at(0.9), P99: at(0.99), P999: at(0.999), Max: milliseconds(h.longest)}
}

func milliseconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1000 }
