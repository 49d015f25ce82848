// Package query is the filter language. One filter, read from a URL, drives every list, stream, chart and export.
package query

import (
	"net/url"
	"slices"
	"strings"
	"time"

	"cloudevent-player/internal/config"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/index"
)

// Filter is conditions that must all hold. The zero value matches everything.
type Filter struct {
	// Terms are those of the parameter q.
	Terms []Term
	// From and To are both part of the range. Last is a range that ends now. Each may be zero.
	From, To time.Time
	Last     time.Duration
	Reader

	// exact are the terms from the parameters that name one value.
	exact  []Term
	values url.Values
}

// Reader is the part of a filter that depends on who asks, and not on the URL.
type Reader struct {
	// IsMine says whether a task is theirs.
	IsMine func(taskID string) bool
	// Cleared is the last seq that their browser hides.
	Cleared int64
	// Horizon is how far back they may read, or zero for no limit.
	Horizon time.Duration
}

// ExactParameters returns the parameters that each name one value of an attribute.
func ExactParameters() []string { return []string{"type", "source", "subject", "trace"} }

// Parameters returns all that a filter reads.
func Parameters() []string { return append(ExactParameters(), "q", "from", "to", "last") }

// ColumnOf returns the part of the index that holds one of the ExactParameters.
func ColumnOf(field string) index.Part {
	return []index.Part{index.Types, index.Sources, index.Subjects, index.Traces}[slices.Index(ExactParameters(), field)]
}

// FromURL reads a filter's parameters. Even with an error, Values gives them back, so that a form can show them.
// A fault in q has a *Mistake as its cause.
func FromURL(given url.Values) (f Filter, err error) {
	f.values = url.Values{}
	for _, name := range Parameters() {
		for _, value := range given[name] {
			if value != "" {
				f.values.Add(name, value)
			}
		}
	}
	for _, name := range ExactParameters() {
		for _, value := range f.values[name] {
			f.exact = append(f.exact, Term{kind: columnTerm, part: ColumnOf(name), pattern: pattern{value}})
		}
	}
	if len(f.exact) > MaxTerms {
		return f, fault.New(fault.Invalid, "the filter has more than the limit of %d parameters", MaxTerms)
	}
	if f.Terms, err = Parse(f.Query()); err != nil {
		return f, fault.New(fault.Invalid, "%s", err).Because(err)
	}
	err = f.readRange()
	return f, err
}

func (f *Filter) readRange() (err error) {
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

// Query returns the parameter q.
func (f Filter) Query() string { return strings.Join(f.values["q"], " ") }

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

// HasTerms reports whether the filter looks at more than the time of arrival.
func (f Filter) HasTerms() bool { return len(f.Terms)+len(f.exact) > 0 }

// Start returns the earliest time of arrival that matches at a given moment, or the zero time.
func (f Filter) Start(now time.Time) time.Time {
	if sliding := now.Add(-f.Last); f.Last > 0 && sliding.After(f.From) {
		return sliding
	}
	return f.From
}

// Earliest is like Start, but keeps within the reader's horizon.
func (f Filter) Earliest(now time.Time) time.Time {
	if edge := now.Add(-f.Horizon); f.Horizon > 0 && edge.After(f.Start(now)) {
		return edge
	}
	return f.Start(now)
}

// Slides reports whether events drop out of the filter as time passes.
func (f Filter) Slides() bool { return f.Last > 0 || f.Horizon > 0 }

// Timeless drops the range, for a span that has been narrowed to it already. A sliding one would move on.
func (f Filter) Timeless() Filter {
	f.From, f.To, f.Last, f.Horizon = time.Time{}, time.Time{}, 0, 0
	return f
}
