package views

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/timeline"
)

// Timeline is a chart and the options that it was requested with.
type Timeline struct {
	Scope
	timeline.Chart
	// Asked is the bucket size requested in the URL, or zero for automatic.
	Asked time.Duration
	// StackBy is the name of a field, and Fields are the others that the page offers.
	StackBy string
	Fields  []string
	Zone    *time.Location
	// Refusal is the reason why the chart cannot be drawn, if any.
	Refusal *fault.Error
}

// values returns the page's query parameters: those of the filter, the list's columns and the chart.
func (t Timeline) values() url.Values {
	values := t.Columns.AddTo(t.Filter.Values())
	if t.StackBy != "type" {
		values.Set("stack", t.StackBy)
	}
	if t.Asked != 0 {
		values.Set("bucket", timeline.SizeName(t.Asked))
	}
	return values
}

func (t Timeline) withBucket(size time.Duration) string {
	t.Asked = size
	return t.values().Encode()
}

func (t Timeline) zoomedTo(bucket timeline.Bucket) string {
	values := t.values()
	values.Del("last")
	values.Del("bucket")
	values.Set("from", bucket.Start.UTC().Format(time.RFC3339))
	values.Set("to", bucket.End.UTC().Format(time.RFC3339))
	return values.Encode()
}

// percent formats a position as a percentage of the plot, so that the chart fills any width without stretching its text.
func percent(share float64) string { return fmt.Sprintf("%.3f%%", 100*share) }

// highestBar can exceed every bucket's count, since an event is stacked once for each value that it has in an array.
func (t Timeline) highestBar() (highest int64) {
	for _, bucket := range t.Buckets {
		var stacked int64
		for _, count := range bucket.Stack {
			stacked += count
		}
		highest = max(highest, bucket.Count, stacked)
	}
	return highest
}

// stackChoices returns the fields to offer besides type, which is the default.
func (t Timeline) stackChoices() (names []string) {
	for _, name := range slices.Concat([]string{"source"}, t.Fields, []string{t.StackBy}) {
		if name != "type" && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

// hasOwnTopTen reports whether the summary always lists the most common values of the stacked field.
func (t Timeline) hasOwnTopTen() bool {
	return slices.Contains([]string{"type", "source", "subject"}, t.StackBy)
}

// otherName names the events that belong to no series. Every event has a type and a source, but may lack other fields.
func (t Timeline) otherName() string {
	if t.StackBy == "type" || t.StackBy == "source" {
		return "other"
	}
	return "other or none"
}

// gridLines returns the event count at each horizontal grid line. The last one is the top of the plot.
func (t Timeline) gridLines() (lines []int64) {
	highest, step := t.highestBar(), int64(1)
	for i := 0; 5*step < highest; i++ {
		step = step * [...]int64{4, 5, 4}[i%3] / 2 // The steps are 1, 2, 5, 10, 20 and so on.
	}
	for count := int64(0); count < max(highest, 1)+step; count += step {
		lines = append(lines, count)
	}
	return lines
}

// segment is one series' part of a bar.
type segment struct {
	// series is the index in the legend, where "other" comes last.
	series    int
	class     string
	count     int64
	y, height string
}

// seriesClass returns the CSS classes for a series: the colour of its name, with stripes if an earlier series has the
// same colour.
func (t Timeline) seriesClass(series int) string {
	class := colourClasses(t.Series[series].Value)
	if slices.ContainsFunc(t.Series[:series], func(other timeline.Common) bool { return colourClasses(other.Value) == class }) {
		return class + " striped"
	}
	return class
}

// swatchClass returns the CSS classes that give a value the same colour in the summary as in the legend.
func (t Timeline) swatchClass(field, value string) string {
	series := slices.IndexFunc(t.Series, func(s timeline.Common) bool { return s.Value == value })
	switch {
	case field == t.StackBy && series >= 0:
		return "type " + t.seriesClass(series)
	case field == "type":
		return "type " + colourClasses(value)
	}
	return ""
}

func (t Timeline) segments(bucket timeline.Bucket, top int64) (segments []segment) {
	var below int64
	add := func(series int, class string, count int64) {
		below += count
		if count > 0 {
			y := 1 - float64(below)/float64(top)
			height := float64(count) / float64(top)
			segments = append(segments, segment{series, class, count, percent(y), percent(height)})
		}
	}
	for i, count := range bucket.Stack {
		add(i, t.seriesClass(i), count)
	}
	add(len(t.Series), "other", bucket.Count-below)
	return segments
}

// otherCount counts the events that belong to no series.
func (t Timeline) otherCount() (rest int64) {
	for _, bucket := range t.Buckets {
		for _, count := range bucket.Stack {
			bucket.Count -= count
		}
		rest += max(0, bucket.Count)
	}
	return rest
}

// slots returns the number of bar positions in the plot. The minimum keeps a single bar from filling it.
func (t Timeline) slots() float64 { return float64(max(len(t.Buckets), 12)) }

// ticks returns the indexes of the buckets that get a label. It picks round times where the bucket size allows.
func (t Timeline) ticks() (indexes []int) {
	labelInterval := (int(t.slots()) + 7) / 8
	for _, size := range timeline.Sizes() {
		if size%t.Size == 0 && int(size/t.Size) >= labelInterval {
			labelInterval = int(size / t.Size)
			break
		}
	}
	_, offset := t.Buckets[0].Start.Zone()
	first := int((t.Buckets[0].Start.Unix() + int64(offset)) / int64(t.Size/time.Second) % int64(labelInterval))
	for i := range t.Buckets {
		if (first+i)%labelInterval == 0 && float64(i) < 0.95*t.slots() {
			indexes = append(indexes, i)
		}
	}
	if indexes == nil {
		return []int{0}
	}
	return indexes
}

func (t Timeline) tickLabel(at time.Time) string {
	switch {
	case t.Size >= 24*time.Hour:
		return at.Format("Jan 2")
	case t.Size*time.Duration(len(t.Buckets)) > 24*time.Hour:
		return at.Format("Jan 2 15:04")
	case t.Size%time.Minute == 0:
		return at.Format("15:04")
	}
	return at.Format(time.TimeOnly)
}

func intervalText(bucket timeline.Bucket) string {
	return bucket.Start.Format(time.DateTime) + " to " +
		strings.TrimPrefix(bucket.End.Format(time.DateTime), bucket.Start.Format(time.DateOnly+" "))
}

// breakdown lists the count of each series in a bucket, as text.
func (t Timeline) breakdown(bucket timeline.Bucket) string {
	var parts []string
	for _, s := range t.segments(bucket, 1) {
		name := t.otherName()
		if s.series < len(t.Series) {
			name = displayLine(t.Series[s.series].Value, cellBytes)
		}
		parts = append(parts, name+": "+number(s.count))
	}
	return strings.Join(parts, ", ")
}

// lastBarStart returns the start of the last bucket that has events. The Tab key stops at its bar.
func (t Timeline) lastBarStart() (start time.Time) {
	for _, bucket := range t.Buckets {
		if bucket.Count > 0 {
			start = bucket.Start
		}
	}
	return start
}
