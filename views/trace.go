package views

import (
	"fmt"
	"net/url"
	"slices"
	"time"

	"cloudevent-player/internal/query"
)

const (
	// maxLanes is the number of sources that get a lane. Any further sources share one more.
	maxLanes = 20
	// laneHeight is in pixels, and must match the stylesheet.
	laneHeight = 32
	// labelledGapShare is the share of the width that a gap needs to have room for its label.
	labelledGapShare = 0.08
	wideGapShare     = 0.25
)

// Trace holds the events that have one value in a field, in the order of their times.
type Trace struct {
	Field, Value string
	Filter       query.Filter
	Events       []RelatedEvent
	// Cut reports whether earlier events were left out.
	Cut     bool
	ReadAt  time.Time
	Mistake string
	// IsScenario says that the trace can be downloaded as one.
	IsScenario bool
}

func (s Site) traceViewURL(field, value string) string {
	return s.urlWithQuery("/trace", url.Values{"field": {field}, "value": {value}}.Encode())
}

func (s Site) scenarioURL(trace Trace) string {
	return s.urlWithQuery("/trace/scenario", url.Values{"field": {trace.Field}, "value": {trace.Value}}.Encode())
}

// traceLayout is where a trace's events are drawn.
type traceLayout struct {
	lanes   []string
	points  []tracePoint
	seconds float64
	sources int
	// untimed counts the events that are placed by their arrival.
	untimed int
}

type tracePoint struct {
	RelatedEvent
	// x is a share of the width, and y is in pixels.
	x float64
	y int
	// offset and gap are the seconds since the first event and since the previous one.
	offset, gap  float64
	isLongestGap bool
}

func layoutOf(events []RelatedEvent) traceLayout {
	first := events[0].At
	layout := traceLayout{seconds: secondsBetween(first, events[len(events)-1].At)}
	var sources []string
	longest := 0
	for i, e := range events {
		if !slices.Contains(sources, e.Source) {
			sources = append(sources, e.Source)
		}
		lane := min(slices.Index(sources, e.Source), maxLanes)
		point := tracePoint{RelatedEvent: e, y: lane*laneHeight + laneHeight*5/8, offset: secondsBetween(first, e.At)}
		point.gap = secondsBetween(events[max(i-1, 0)].At, e.At)
		if layout.seconds > 0 {
			point.x = point.offset / layout.seconds
		}
		layout.points = append(layout.points, point)
		if point.gap > layout.points[longest].gap {
			longest = i
		}
		if !e.HasOwnTime {
			layout.untimed++
		}
	}
	layout.points[longest].isLongestGap = longest > 0 && len(events) > 2
	layout.sources, layout.lanes = len(sources), sources
	if len(sources) > maxLanes+1 {
		layout.lanes = append(layout.lanes[:maxLanes], Pluralize(len(sources)-maxLanes, "other source"))
	}
	return layout
}

func percentOfWidth(share float64) string { return fmt.Sprintf("%.3f%%", 100*share) }

// secondsBetween avoids time.Duration, which cannot hold the centuries that may lie between two senders' times.
func secondsBetween(from, to time.Time) float64 {
	return float64(to.Unix()-from.Unix()) + float64(to.Nanosecond()-from.Nanosecond())/1e9
}

func secondsText(seconds float64) string {
	const minute, hour, day = 60, 3600, 86400
	switch whole := int64(seconds); {
	case whole >= day:
		return fmt.Sprintf("%s d %d h", number(whole/day), whole%day/hour)
	case whole >= hour:
		return fmt.Sprintf("%d h %d min", whole/hour, whole%hour/minute)
	case whole >= minute:
		return fmt.Sprintf("%d min %d s", whole/minute, whole%minute)
	}
	return milliseconds(seconds * 1000)
}
