// Package query is the filter language. One filter, read from a URL, drives every list, stream, chart and export.
package query

import (
	"net/url"
	"slices"
	"strings"
	"time"

	"cloudevent-player/internal/config"
	"cloudevent-player/internal/fault"
)

// Filter is conditions that must all hold. The zero value matches everything.
type Filter struct {
	// Parsed is the parameter filter.
	Parsed
	// From and To are both part of the range. Last is a range that ends now. Each may be zero.
	From, To time.Time
	Last     time.Duration
	// ByOwnTime says that the range goes by each event's own time, and not by its arrival.
	ByOwnTime bool

	expr *And
	// undecoded is made once, since a reader knows a search by its pointer. readsData says that expr looks into the data.
	undecoded *And
	readsData bool
	values    url.Values
}

// The values of the parameter clock.
const (
	ArrivalClock = "arrival"
	EventClock   = "event"
)

// maxParameters bounds how often the parameters of one filter may be repeated, all together.
const maxParameters = 20

// ExactParameters returns the parameters that each name one value of a field.
func ExactParameters() []string { return []string{"type", "source", "subject", "trace"} }

// Parameters returns all that a filter reads.
func Parameters() []string { return append(ExactParameters(), "filter", "from", "to", "last", "clock") }

// ErrParameterQ returns the error for a search that is given as q, the name that many other tools have for it.
func ErrParameterQ() error {
	return fault.New(fault.Invalid, `there is no parameter "q"; use filter instead`)
}

// FromURL reads a filter's parameters. Even with an error, Values gives them back, so that a form can show them.
// An error in filter has a *Mistake as its cause.
func FromURL(given url.Values) (f Filter, err error) {
	f.values = url.Values{}
	for _, name := range Parameters() {
		for _, value := range given[name] {
			if value != "" {
				f.values.Add(name, value)
			}
		}
	}
	// Pages ignore parameters that they do not know. Ignoring this one would show every event.
	if given.Has("q") {
		return f, ErrParameterQ()
	}
	var all And
	var exactTerms []Term
	for _, name := range ExactParameters() {
		field, _ := ParseField(name)
		for _, value := range f.values[name] {
			all = append(all, matchTest(field, pattern{value}))
			exactTerms = append(exactTerms, Term{Expr: all[len(all)-1], Text: TermFor(name, value)})
		}
	}
	if len(all) > maxParameters || len(f.values["filter"]) > maxParameters {
		return f, fault.New(fault.Invalid, "the filter has more than the limit of %d parameters", maxParameters)
	}
	if err := f.readQueries(); err != nil {
		return f, fault.New(fault.Invalid, "%s", err).Because(err)
	}
	f.Terms = append(f.Terms, exactTerms...)
	for _, condition := range f.Conditions {
		all = append(all, condition.Expr)
	}
	if len(all) > 0 {
		f.expr = &all
		relaxed, readsData := couldMatch(all)
		f.undecoded, f.readsData = &And{keywordTest(isUndecoded), relaxed}, readsData
	}
	err = f.readRange()
	return f, err
}

// readQueries parses the values of filter, and replaces them with one that means the same.
func (f *Filter) readQueries() (err error) {
	queries := f.values["filter"]
	var all Parsed
	for _, query := range queries {
		if f.Parsed, err = Parse(query); err != nil {
			return err
		}
		all.Conditions = append(all.Conditions, f.Conditions...)
	}
	if len(queries) > 1 {
		queries = []string{all.JoinedText(-1)}
		if f.Parsed, err = Parse(queries[0]); err != nil {
			return err
		}
	}
	f.values.Del("filter")
	if len(f.Conditions) > 0 {
		f.values["filter"] = queries
	}
	return nil
}

// JoinedText writes the conditions so that more can follow, and leaves out the one at an index, which may be -1.
func (p Parsed) JoinedText(without int) string {
	var texts []string
	for i, condition := range p.Conditions {
		if i != without {
			texts = append(texts, condition.Text)
		}
	}
	joined := strings.Join(texts, " ")
	// Texts that AND or another condition kept apart can run together: "type" before "= a" would become a comparison.
	if again, err := Parse(joined); len(texts) > 1 && (err != nil || len(again.Conditions) != len(texts)) {
		return strings.Join(texts, " AND ")
	}
	return joined
}

func (f *Filter) readRange() (err error) {
	clock := f.values.Get("clock")
	if f.ByOwnTime = clock == EventClock; !f.ByOwnTime && clock != ArrivalClock && clock != "" {
		return fault.New(fault.Invalid, "clock must be arrival or event")
	}
	if f.From, err = f.timeIn("from"); err != nil {
		return err
	}
	if f.To, err = f.timeIn("to"); err != nil {
		return err
	}
	if !f.To.IsZero() && f.From.After(f.To) {
		return fault.New(fault.Invalid, "from must not be after to")
	}
	if f.values.Has("last") {
		if f.Last, err = config.ParseDuration(f.values.Get("last")); err != nil {
			return fault.New(fault.Invalid, "last %s", err)
		}
	}
	return nil
}

func (f *Filter) timeIn(name string) (time.Time, error) {
	if !f.values.Has(name) {
		return time.Time{}, nil
	}
	// The plus of an offset becomes a space unless it is escaped.
	parsed, err := time.Parse(time.RFC3339, strings.ToUpper(strings.ReplaceAll(f.values.Get(name), " ", "+")))
	if err != nil {
		return parsed, fault.New(fault.Invalid, "%s must be an RFC 3339 time, such as 2026-03-01T09:30:00Z", name)
	}
	return parsed, nil
}

// Query returns the text for the search box.
func (f Filter) Query() string { return strings.Join(f.values["filter"], " ") }

// Expr returns all conditions but the time range, or nil if there are none. Copies of a filter give the same pointer.
func (f Filter) Expr() *And { return f.expr }

// Values returns a copy of the filter's parameters.
func (f Filter) Values() url.Values {
	values := url.Values{}
	for name, all := range f.values {
		values[name] = slices.Clone(all)
	}
	return values
}

// IsSet reports whether the filter can leave anything out.
func (f Filter) IsSet() bool { return f.HasTerms() || !f.From.IsZero() || !f.To.IsZero() || f.Last > 0 }

// HasTerms reports whether the filter has more than a time range.
func (f Filter) HasTerms() bool { return f.expr != nil }

// Start returns the earliest time that matches at a given moment, or the zero time.
func (f Filter) Start(now time.Time) time.Time {
	if sliding := now.Add(-f.Last); f.Last > 0 && sliding.After(f.From) {
		return sliding
	}
	return f.From
}

// Slides reports whether events drop out of the filter as time passes.
func (f Filter) Slides() bool { return f.Last > 0 }

// Endless drops the end of the range.
func (f Filter) Endless() Filter {
	f.To = time.Time{}
	return f
}

// Timeless drops the range, for a span that has been narrowed to it already. A sliding one would move on.
// A range of own times is no span, so it stays, but stops sliding.
func (f Filter) Timeless() Filter {
	if f.ByOwnTime {
		return f.FixedAt(time.Now())
	}
	f.From, f.To, f.Last = time.Time{}, time.Time{}, 0
	return f
}
