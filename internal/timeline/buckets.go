package timeline

import (
	"fmt"
	"time"

	"cloudevent-player/internal/fault"
)

const (
	day = 24 * time.Hour
	// A timeline has at most maxBuckets, a chart maxBars, and either of an automatic size preferredBuckets.
	maxBuckets       = 10_000
	maxBars          = 2000
	preferredBuckets = 100
)

// Sizes returns the round bucket sizes, from which the automatic one is chosen.
func Sizes() []time.Duration {
	var sizes []time.Duration
	for _, unit := range []time.Duration{time.Second, time.Minute} {
		sizes = append(sizes, unit, 2*unit, 5*unit, 10*unit, 15*unit, 30*unit)
	}
	return append(sizes, time.Hour, 2*time.Hour, 3*time.Hour, 6*time.Hour, 12*time.Hour, day)
}

// SizeName writes a bucket size as the parameter takes it.
func SizeName(size time.Duration) string {
	switch {
	case size%day == 0:
		return fmt.Sprintf("%dd", size/day)
	case size%time.Hour == 0:
		return fmt.Sprintf("%dh", size/time.Hour)
	case size%time.Minute == 0:
		return fmt.Sprintf("%dm", size/time.Minute)
	}
	return fmt.Sprintf("%ds", size/time.Second)
}

// interval is a range of time. Its end is part of it, but gets no bucket of its own unless reachesEnd is set.
type interval struct {
	start, end time.Time
	reachesEnd bool
	zone       *time.Location
}

// wallClock returns what the zone's clock shows at a time, as seconds since 1970.
func (i interval) wallClock(at time.Time) int64 {
	_, offset := at.In(i.zone).Zone()
	return at.Unix() + int64(offset)
}

// instant undoes wallClock. For a time that the clock skips, it returns one after the jump.
func (i interval) instant(wall int64) time.Time {
	at := time.Date(1970, 1, 1+int(wall/86400), 0, 0, int(wall%86400), 0, i.zone)
	return at.Add(time.Duration(max(0, wall-i.wallClock(at))) * time.Second)
}

// buckets cuts the interval up, or returns nil if that gives more than limit.
func (i interval) buckets(size time.Duration, limit int) []Bucket {
	seconds, wall := int64(size/time.Second), i.wallClock(i.start)
	if (i.end.Unix()-i.start.Unix())/seconds > int64(limit) {
		return nil
	}
	over := (wall%seconds + seconds) % seconds
	at, wall := time.Unix(i.start.Unix()-over, 0).In(i.zone), wall-over
	// Long buckets stay on the clock when summer time begins or ends, and one of them is shorter or longer for it.
	followsClock := size > time.Hour && day%size == 0
	if followsClock && !i.instant(wall).After(i.start) {
		at = i.instant(wall)
	}
	var buckets []Bucket
	for len(buckets) == 0 || at.Before(i.end) || i.reachesEnd && at.Equal(i.end) {
		next := at.Add(size)
		if wall += seconds; followsClock {
			next = i.instant(wall)
		}
		buckets, at = append(buckets, Bucket{Start: at, End: next}), next
	}
	if len(buckets) > limit {
		return nil
	}
	return buckets
}

// cut uses the given size, or chooses one if that is zero.
func (i interval) cut(size time.Duration, limit int) (time.Duration, []Bucket, error) {
	if size == 0 {
		if size = i.smallestSize(0, preferredBuckets); size == 0 {
			size = day
		}
	}
	if buckets := i.buckets(size, limit); buckets != nil {
		return size, buckets, nil
	}
	if nearest := i.smallestSize(size, limit); nearest != 0 {
		return 0, nil, fault.New(fault.Invalid, "a bucket of %s gives more than %d bars; the nearest that works is %s",
			SizeName(size), limit, SizeName(nearest)).Because(TooFine{nearest})
	}
	return 0, nil, fault.New(fault.Invalid, "even a bucket of 1d gives more than %d bars; choose a shorter range", limit)
}

func (i interval) smallestSize(above time.Duration, limit int) time.Duration {
	for _, size := range Sizes() {
		if size > above && i.buckets(size, limit) != nil {
			return size
		}
	}
	return 0
}

// TooFine is the cause of the failure for a bucket size that gives too many bars.
type TooFine struct{ Nearest time.Duration }

func (t TooFine) Error() string { return "use " + SizeName(t.Nearest) }
