package views

import (
	"fmt"
	"math"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"cloudevent-player/internal/aggregate"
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
	// NumberFields are those of them that have numbers.
	NumberFields []string
	Zone         *time.Location
	// Refusal is the reason why the chart cannot be drawn, if any.
	Refusal *fault.Error
}

// values returns the page's query parameters: those of the filter, the list's columns and the chart.
func (t Timeline) values() url.Values {
	values := t.Columns.AddTo(t.Filter.Values())
	if t.StackBy != "type" {
		values.Set("stack", t.StackBy)
	}
	if t.isMeasured() {
		values.Set("measure", t.Measure.String())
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

// inRange returns the page's parameters for a range with both ends, of which one may be zero.
func (t Timeline) inRange(from, to time.Time) url.Values {
	values := t.values()
	values.Del("last")
	values.Del("bucket")
	for name, bound := range map[string]time.Time{"from": from, "to": to} {
		if !bound.IsZero() {
			values.Set(name, exactTime(bound))
		}
	}
	return values
}

func exactTime(at time.Time) string { return at.UTC().Format(time.RFC3339Nano) }

// percent formats a position as a percentage of the plot, so that the chart fills any width without stretching its text.
func percent(share float64) string { return fmt.Sprintf("%.3f%%", 100*share) }

func (t Timeline) highestCount() (highest int64) {
	for _, bucket := range t.Buckets {
		highest = max(highest, bucket.Count)
	}
	return highest
}

// extremes returns how far the bars reach below and above zero.
func (t Timeline) extremes() (lowest, highest float64) {
	for _, bucket := range t.Buckets {
		var below, above float64
		for _, value := range bucket.Stack {
			below, above = below+min(value, 0), above+max(value, 0)
		}
		lowest, highest = min(lowest, below), max(highest, above)
	}
	return max(lowest, -maxPlotted), min(highest, maxPlotted)
}

// maxPlotted keeps the arithmetic of the axis finite.
const maxPlotted = 1e300

// stackChoices returns the fields to offer besides type, which is the default.
func (t Timeline) stackChoices() (names []string) {
	for _, name := range slices.Concat([]string{"source"}, t.Fields, []string{t.StackBy}) {
		if name != "type" && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

// otherName names the events that belong to no series. Every event has a type and a source, but may lack other fields.
func (t Timeline) otherName() string {
	if t.StackBy == "type" || t.StackBy == "source" {
		return "other"
	}
	return "other or none"
}

// axis has the value at each horizontal grid line, from the bottom of the plot to its top.
type axis []float64

func (t Timeline) axis() (lines axis) {
	lowest, highest := t.extremes()
	if lowest == highest {
		highest = 1
	}
	step := math.Pow(10, math.Floor(math.Log10(max((highest-lowest)/5, 1/maxPlotted))))
	if !t.isMeasured() || t.Measure.Function == aggregate.Distinct {
		step = max(step, 1)
	}
	for i := 0; 5*step < highest-lowest; i++ {
		step *= [...]float64{2, 2.5, 2}[i%3] // The steps are 1, 2, 5, 10, 20 and so on.
	}
	for line := math.Floor(lowest / step); line <= math.Ceil(highest/step); line++ {
		lines = append(lines, line*step)
	}
	return lines
}

// y returns how far down the plot a value is, from 0 to 1.
func (a axis) y(value float64) float64 { return (a[len(a)-1] - value) / (a[len(a)-1] - a[0]) }

// axisLabel shortens the numbers that the margin has no room for.
func axisLabel(value float64) string {
	if math.Abs(value) >= 1e6 {
		return strings.ReplaceAll(humanize.SIWithDigits(value, 2, ""), " ", "")
	}
	return amount(value)
}

// segment is one series' part of a bar.
type segment struct {
	// series is the index in the legend, where "other" comes last.
	series    int
	class     string
	value     float64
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

func (t Timeline) segments(bucket timeline.Bucket, lines axis) (segments []segment) {
	var below, above float64
	for i, value := range bucket.Stack {
		class := "other"
		if i < len(t.Series) {
			class = t.seriesClass(i)
		} else if !t.Measure.AddsUp() {
			class = "measured"
		}
		top := below
		if below, above = below+min(value, 0), above+max(value, 0); value > 0 {
			top = above
		}
		if value != 0 {
			segments = append(segments, segment{i, class, value, percent(lines.y(top)), percent(lines.y(0) - lines.y(math.Abs(value)))})
		}
	}
	return segments
}

func (t Timeline) barLabel(bucket timeline.Bucket) string {
	label := intervalText(bucket) + ": " + Pluralize(bucket.Count, "event")
	if t.isMeasured() {
		label += ", " + measureName(t.Measure) + " " + t.measureText(bucket.Value)
	}
	return label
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

// intervalText gives the range that a bar counts, which the filter may have cut short.
func intervalText(bucket timeline.Bucket) string {
	zone := bucket.Start.Location()
	from, end := bucket.From.In(zone), bucket.To.Add(time.Microsecond).In(zone)
	return from.Format(time.DateTime) + " to " + strings.TrimPrefix(end.Format(time.DateTime), from.Format(time.DateOnly+" "))
}

// breakdown lists the count of each series in a bucket, as text.
func (t Timeline) breakdown(bucket timeline.Bucket) string {
	if !t.Measure.AddsUp() {
		return t.measureText(bucket.Value)
	}
	var parts []string
	for _, s := range t.segments(bucket, axis{0, 1}) {
		name := t.otherName()
		if s.series < len(t.Series) {
			name = displayLine(t.Series[s.series].Value, cellBytes)
		}
		parts = append(parts, name+": "+amount(s.value))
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

func (t Timeline) breakdownName() string {
	if !t.Measure.AddsUp() {
		return sentenceCase(measureName(t.Measure))
	}
	return "By " + displayLine(t.StackBy, 40)
}
