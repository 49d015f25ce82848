package timeline

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"cloudevent-player/internal/reader"
)

// cluster is some times that lie close together, in microseconds.
type cluster struct{ first, last, count int64 }

func (c cluster) with(other cluster) cluster {
	if c.count == 0 {
		return other
	}
	return cluster{min(c.first, other.first), max(c.last, other.last), c.count + other.count}
}

// spread has a cluster for each hour with events.
type spread map[int64]cluster

const (
	hourMicros = int64(time.Hour / time.Microsecond)
	yearMicros = 366 * 24 * hourMicros
)

func (s spread) add(c cluster) {
	if c.count > 0 {
		s[c.first/hourMicros] = s[c.first/hourMicros].with(c)
	}
}

// spreadOf adds up neighbours in the same hour before it looks that hour up.
func spreadOf(times []int64, rows func(yield func(int) bool)) spread {
	s, current := spread{}, cluster{}
	for row := range rows {
		if times[row]/hourMicros != current.first/hourMicros {
			s.add(current)
			current = cluster{}
		}
		current = current.with(cluster{times[row], times[row], 1})
	}
	s.add(current)
	return s
}

// core returns the range worth drawing. It grows from the busiest hour, and stops at a gap that would flatten the chart,
// such as the one to an event that is dated 1970.
func (s spread) core() cluster {
	hours := slices.SortedFunc(maps.Values(s), func(a, b cluster) int { return cmp.Compare(a.first, b.first) })
	if len(hours) == 0 {
		return cluster{}
	}
	now := time.Now().UnixMicro()
	age := func(c cluster) int64 { return max(now-c.last, c.last-now) }
	busiest := slices.Index(hours, slices.MaxFunc(hours, func(a, b cluster) int {
		return cmp.Or(cmp.Compare(a.count, b.count), cmp.Compare(age(b), age(a)))
	}))
	core, earlier, later := hours[busiest], hours[:busiest], hours[busiest+1:]
	countOf := func(hours []cluster) (count int64) {
		for _, hour := range hours {
			count += hour.count
		}
		return count
	}
	total, before, after := countOf(hours), countOf(earlier), countOf(later)
	// A gap may be a few times as long as the range so far. If more than a hundredth of the events lie beyond it, it may be a year.
	bridges := func(gap, beyond int64) bool {
		return gap <= max(hourMicros, 4*(core.last-core.first)) || 100*beyond > total && gap <= yearMicros
	}
	for {
		switch {
		case len(earlier) > 0 && bridges(core.first-earlier[len(earlier)-1].last, before):
			next := earlier[len(earlier)-1]
			core, earlier, before = core.with(next), earlier[:len(earlier)-1], before-next.count
		case len(later) > 0 && bridges(later[0].first-core.last, after):
			core, later, after = core.with(later[0]), later[1:], after-later[0].count
		default:
			return core
		}
	}
}

// ownExtent is like extent, by the events' own times.
func (r Request) ownExtent(ctx context.Context, events reader.Reader, span reader.Span) (whole interval, err error) {
	whole = interval{start: r.Filter.From, end: r.Filter.To, zone: r.Zone}
	if !whole.start.IsZero() && !whole.end.IsZero() {
		return whole, nil
	}
	var core cluster
	err = events.WithinBudget(ctx, func(hold func(int) error) error {
		all := spread{}
		err := reader.Scan(ctx, events, span, r.Filter, func(matches reader.Matches) (spread, error) {
			times, err := matches.OwnTimes(ctx)
			if err != nil {
				return nil, err
			}
			return spreadOf(times, matches.All), nil
		}, func(inBlock spread) error {
			for _, hour := range inBlock {
				all.add(hour)
			}
			return hold(reader.EntryBytes * len(all))
		})
		core = all.core()
		return err
	})
	if core.count == 0 {
		return interval{}, err
	}
	if whole.start.IsZero() {
		whole.start = time.UnixMicro(core.first)
	}
	if whole.end.IsZero() {
		whole.end, whole.reachesEnd = time.UnixMicro(core.last), true
	}
	return whole, err
}

// countOwnTimes fills the buckets.
func (t *Timeline) countOwnTimes(ctx context.Context, events reader.Reader) error {
	type run struct {
		bucket int32
		count  int64
	}
	bucketsOf := t.bucketsOf // This copies the timeline now, since its totals change while other blocks are being read.
	return reader.Scan(ctx, events, t.span, t.filter, func(matches reader.Matches) (runs []run, err error) {
		buckets, err := bucketsOf(ctx, matches)
		if err != nil {
			return nil, err
		}
		for row := range matches.All {
			if len(runs) == 0 || runs[len(runs)-1].bucket != buckets[row] {
				runs = append(runs, run{bucket: buckets[row]})
			}
			runs[len(runs)-1].count++
		}
		return runs, nil
	}, func(runs []run) error {
		for _, r := range runs {
			t.add(r.bucket, r.count)
		}
		return nil
	})
}

func (t *Timeline) add(bucket int32, count int64) {
	switch t.Total += count; bucket {
	case beforeBuckets:
		t.Earlier += count
	case afterBuckets:
		t.Later += count
	default:
		t.Buckets[bucket].Count += count
	}
}

// Of returns the timeline of some times in microseconds, in any order.
func Of(times []int64, zone *time.Location) (t Timeline, err error) {
	core := spreadOf(times, func(yield func(int) bool) {
		for i := range times {
			if !yield(i) {
				return
			}
		}
	}).core()
	if core.count == 0 {
		return t, nil
	}
	whole := interval{start: time.UnixMicro(core.first), end: time.UnixMicro(core.last), reachesEnd: true, zone: zone}
	if t.Size, t.Buckets, err = whole.cut(0, maxBars); err != nil {
		return t, err
	}
	t.setRanges(time.Time{}, time.Time{})
	finder := t.newBucketFinder(false)
	for _, micros := range times {
		t.add(finder.indexOf(micros), 1)
	}
	return t, nil
}
