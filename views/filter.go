package views

import (
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/a-h/templ"

	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
)

// MaxTermValue is the longest value that is offered as a term, so that a few of them fit into one query.
const MaxTermValue = 300

// Search is a filter, and either its results or what is wrong with it.
type Search struct {
	Filter  query.Filter
	Results templ.Component
	Mistake *fault.Error
	// Fields is the content of the fields panel, or nil if that is closed.
	Fields *FieldList
}

// Scope is what a list or a chart covers.
type Scope struct {
	Filter query.Filter
	// Version is the reader's. The page loads again when it changes.
	Version string
	// ClearedUpTo is the last seq that Clear Storage hides.
	ClearedUpTo int64
	// Hidden counts the events that Clear Storage hides.
	Hidden int64
	// OffersOwnTime says that the matches happened long before they arrived.
	OffersOwnTime bool
	// Undecoded counts the events that the filter could not look into.
	Undecoded int64
	// Unmatched is set only if the filter finds nothing.
	Unmatched []reader.Unmatched
	// Columns are those of the list. The timeline only passes them on. ColumnsMistake says why some were left out.
	Columns        query.Columns
	ColumnsMistake *fault.Error
}

// live returns the parameters with which the page's stream keeps a part up to date.
func (s Scope) live(part string, values url.Values) string {
	return strings.TrimSuffix(fmt.Sprintf("%s&store=%s&cleared=%d&%s", part, s.Version, s.ClearedUpTo, values.Encode()), "&")
}

// forAPI returns the parameters that select the same events on a route that ignores Clear Storage.
func (s Scope) forAPI() url.Values {
	values := s.Filter.Values()
	if s.ClearedUpTo > 0 {
		values.Set("after", fmt.Sprint(s.ClearedUpTo))
	}
	return values
}

// tableFileURL leads to an answer of the API as CSV. A file cannot say that it lacks undecoded events, so the API refuses it
// unless its filter leaves them out.
func (s Scope) tableFileURL(site Site, path string, values url.Values) string {
	values.Set("format", "csv")
	if s.Undecoded > 0 {
		values["filter"] = append(slices.Clip(values["filter"]), "-is:undecoded")
	}
	return site.urlWithQuery(path, values.Encode())
}

// tableFileNote ends the text of a link to tableFileURL.
func (s Scope) tableFileNote() string {
	if s.Undecoded > 0 {
		return " without undecoded events"
	}
	return ""
}

// filterURL returns the URL of a page with another filter and the same columns.
func (s Scope) filterURL(site Site, path string, filter url.Values) string {
	return site.urlWithQuery(path, s.Columns.AddTo(filter).Encode())
}

// eventsURL leads to the events in the scope that also match some terms.
func (s Scope) eventsURL(site Site, terms ...string) string {
	values := s.Filter.Values()
	values["filter"] = append(values["filter"], terms...)
	return s.filterURL(site, "/", values)
}

// withClock sets the parameter clock, and returns the same values.
func withClock(values url.Values, byOwnTime bool) url.Values {
	if byOwnTime {
		values.Set("clock", query.EventClock)
	}
	return values
}

// timeHeading names the time in the list's first column.
func (s Scope) timeHeading() string {
	if s.Filter.ByOwnTime {
		return "Event time"
	}
	return "Received"
}

// needsMore reports whether a suggestion is only the start of a term, such as a field's name.
func needsMore(suggestion string) bool {
	suggestion = strings.TrimPrefix(suggestion, "-")
	name, endsInColon := strings.CutSuffix(suggestion, ":")
	_, err := query.ParseField(name)
	return endsInColon && err == nil || slices.Contains([]string{"has:", "ext.", "data."}, suggestion)
}

// chip is one condition of a filter, and the filter without it.
type chip struct {
	label   string
	without url.Values
}

func chipsOf(filter query.Filter) (chips []chip) {
	for i, condition := range filter.Conditions {
		chips = append(chips, chip{condition.Text, withQuery(filter.Values(), filter.JoinedText(i))})
	}
	for _, name := range query.ExactParameters() {
		for i, value := range filter.Values()[name] {
			without := filter.Values()
			without[name] = slices.Delete(without[name], i, i+1)
			chips = append(chips, chip{name + " = " + value, without})
		}
	}
	return chips
}

// withQuery replaces the text of the search box in a filter's parameters.
func withQuery(values url.Values, text string) url.Values {
	values.Del("filter")
	if text != "" {
		values.Set("filter", text)
	}
	return values
}

type timeRange struct{ value, label string }

// rangesFor adds the filter's own range to the usual ones, if it is none of them.
func rangesFor(last string) []timeRange {
	ranges := []timeRange{
		{"", "All time"}, {"5m", "Last 5 minutes"}, {"15m", "Last 15 minutes"}, {"1h", "Last hour"}, {"6h", "Last 6 hours"},
		{"24h", "Last 24 hours"}, {"7d", "Last 7 days"}, {"30d", "Last 30 days"},
	}
	if !slices.ContainsFunc(ranges, func(r timeRange) bool { return r.value == last }) {
		ranges = append(ranges, timeRange{last, "Last " + displayLine(last, 20)})
	}
	return ranges
}

// termURL leads to the list under one term. On a page with a filter, a script adds the term to that instead.
func (s Site) termURL(field, value string) string {
	return s.URL("/?filter=" + url.QueryEscape(query.TermFor(field, value)))
}

func isClickable(value string) bool {
	return value != "" && len(value) <= MaxTermValue && displayLine(value, MaxTermValue) == value
}

// clickableTerm returns the term for a value, or nothing if the value is unfit for a link.
func clickableTerm(field, value string) string {
	if value != "" && !isClickable(value) {
		return ""
	}
	return query.TermFor(field, value)
}
