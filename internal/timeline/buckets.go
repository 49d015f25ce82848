package timeline

import (
	"fmt"
	"time"

	"cloudevent-player/internal/fault"
)

const (
	day = 24 * time.Hour
	// MaxBuckets is the most bars that a timeline may have. An automatic size gives at most preferredBuckets.
	MaxBuckets       = 2000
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

// floor returns the start of the bucket that the interval starts in. Buckets follow the zone's clock.
func (i interval) floor(size time.Duration) time.Time {
	start := i.start.In(i.zone)
	if size == day {
		return time.Date(start.Year(), start.Month(), start.Day(), 0, 0, 0, 0, i.zone)
	}
	_, offset := start.Zone()
	seconds := int64(size / time.Second)
	over := ((start.Unix()+int64(offset))%seconds + seconds) % seconds
	return time.Unix(start.Unix()-over, 0).In(i.zone)
}

// buckets cuts the interval up, or returns nil if that gives more than limit.
func (i interval) buckets(size time.Duration, limit int) []Bucket {
	if (i.end.Unix()-i.start.Unix())/int64(size/time.Second) > int64(limit) {
		return nil
	}
	var buckets []Bucket
	for at := i.floor(size); len(buckets) == 0 || at.Before(i.end) || i.reachesEnd && at.Equal(i.end); {
		next := at.Add(size)
		if size == day {
			next = at.AddDate(0, 0, 1) // not always 24 hours
		}
		buckets, at = append(buckets, Bucket{Start: at, End: next}), next
	}
	if len(buckets) > limit {
		return nil
	}
	return buckets
}

// cut uses the given size, or chooses one if that is zero.
func (i interval) cut(size time.Duration) (time.Duration, []Bucket, error) {
	if size == 0 {
		if size = i.smallestSize(0, preferredBuckets); size == 0 {
			size = day
		}
	}
	if buckets := i.buckets(size, MaxBuckets); buckets != nil {
		return size, buckets, nil
	}
	if nearest := i.smallestSize(size, MaxBuckets); nearest != 0 {
		return 0, nil, fault.New(fault.Invalid, "a bucket of %s gives more than %d bars; the nearest that works is %s",
			SizeName(size), MaxBuckets, SizeName(nearest)).Because(TooFine{nearest})
	}
	return 0, nil, fault.New(fault.Invalid, "even a bucket of 1d gives more than %d bars; choose a shorter range", MaxBuckets)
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
