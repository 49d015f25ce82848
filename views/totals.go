package views

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"

	"cloudevent-player/internal/aggregate"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/timeline"
)

func (t Timeline) isMeasured() bool {
	return t.Measure.Function != "" && t.Measure.Function != aggregate.Count
}

func measureName(m aggregate.Measure) string {
	if m.Function == aggregate.Distinct {
		return "distinct " + displayLine(m.Field.String(), cellBytes)
	}
	return m.Function + " of " + displayLine(m.Field.String(), cellBytes)
}

// amount rounds a number to two decimals, or to three digits if it is small.
func amount(value float64) string {
	if math.Abs(value) < 1 || math.Abs(value) >= 1e15 {
		return strconv.FormatFloat(value, 'g', 3, 64)
	}
	return humanize.Commaf(math.Round(value*100) / 100)
}

// measureText rounds only an average. Any other measure keeps all of its digits.
func (t Timeline) measureText(text string) string {
	if value, err := strconv.ParseFloat(text, 64); err == nil && t.Measure.Function == aggregate.Average {
		return amount(value)
	}
	whole, _, _ := strings.Cut(text, ".")
	if units, err := strconv.ParseInt(whole, 10, 64); err == nil && units != 0 {
		return number(units) + text[len(whole):]
	}
	return cmp.Or(text, "none")
}

// totalRow is a row of the totals. series is its index in a bucket's Stack, or -1.
type totalRow struct {
	series                             int
	class, term, name, measure, events string
}

func (t Timeline) totalRows() (rows []totalRow) {
	if !t.isMeasured() {
		for i, series := range t.Series {
			rows = append(rows, totalRow{series: i, class: "type " + t.seriesClass(i), term: clickableTerm(t.StackBy, series.Value),
				name: valueOrEmpty(series.Value), events: number(series.Count)})
		}
	}
	for _, group := range t.Totals.Groups {
		events, _ := strconv.ParseInt(group.Values[1], 10, 64)
		row := totalRow{series: -1, term: withoutValue(t.StackBy), name: "(none)", measure: t.measureText(group.Values[0]),
			events: number(events)}
		if value := group.By[0]; value != nil {
			row.term, row.name = clickableTerm(t.StackBy, *value), valueOrEmpty(*value)
			row.series = slices.IndexFunc(t.Series, func(s timeline.Common) bool { return s.Value == *value })
		}
		if row.series >= 0 {
			row.class = "type " + t.seriesClass(row.series)
		} else if t.Measure.AddsUp() {
			continue // It is part of the last row.
		}
		rows = append(rows, row)
	}
	if other := t.otherTotal(); other != 0 || t.OtherEvents > 0 {
		row := totalRow{series: len(t.Series), class: "type other", term: t.otherTerm(), name: t.otherName(), measure: amount(other),
			events: number(t.OtherEvents)}
		if !t.isMeasured() {
			row.events = row.measure
		}
		rows = append(rows, row)
	}
	return rows
}

// withoutValue is the term for the group null. Its second half finds an empty array or an object, which has no text.
func withoutValue(field string) string { return "(-has:" + field + " OR -" + field + `:~"")` }

func valueOrEmpty(value string) string { return cmp.Or(displayLine(value, cellBytes), "(empty)") }

// otherTerm matches the events that are in no series. It is empty if a series is unfit for a link.
func (t Timeline) otherTerm() string {
	var terms []string
	for _, series := range t.Series {
		terms = append(terms, "-"+clickableTerm(t.StackBy, series.Value))
	}
	text := strings.Join(terms, " ")
	if slices.Contains(terms, "-") || len(t.Filter.Query())+len(text) > query.MaxLength/2 {
		return ""
	}
	return text
}

// otherTotal adds up what the bars have outside all series.
func (t Timeline) otherTotal() (total float64) {
	for _, bucket := range t.Buckets {
		if t.Measure.AddsUp() && bucket.Stack != nil {
			total += bucket.Stack[len(t.Series)]
		}
	}
	return total
}

func (t Timeline) totalsFileURL(site Site) string {
	values := t.forAPI()
	values["by"], values["measure"] = []string{t.StackBy}, []string{aggregate.Count}
	if t.isMeasured() {
		values["measure"] = []string{t.Measure.String(), aggregate.Count}
	}
	return t.tableFileURL(site, "/api/aggregate", values)
}
