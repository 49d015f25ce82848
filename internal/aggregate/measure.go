package aggregate

import (
	"regexp"
	"strconv"
	"strings"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/query"
)

// The functions of a measure, besides percentiles such as p95.
const (
	Count    = "count"
	Sum      = "sum"
	Average  = "avg"
	Minimum  = "min"
	Maximum  = "max"
	Distinct = "distinct"
)

// Measure is what is computed for each group.
type Measure struct {
	Function string
	// Field is set unless the function is Count.
	Field   query.Field
	percent float64
}

var measurePattern = regexp.MustCompile(`^(?:sum|avg|min|max|distinct|p(100|\d\d?(?:\.\d{1,3})?))$`)

// ParseMeasure reads a measure such as count or sum:data.amount.
func ParseMeasure(text string) (m Measure, err error) {
	if text == Count {
		return Measure{Function: Count}, nil
	}
	function, name, hasField := strings.Cut(text, ":")
	match := measurePattern.FindStringSubmatch(function)
	if match == nil || !hasField {
		return m, fault.New(fault.Invalid, "measure: %q is neither count, nor sum, avg, min, max, distinct or a percentile with a "+
			"field, as in p95:data.amount", event.Clip(text, 80))
	}
	m.Function = function
	m.percent, _ = strconv.ParseFloat(match[1], 64) // It is empty unless the function is a percentile.
	if m.Field, err = query.ParseField(name); err != nil {
		return m, fault.From(err).At("measure")
	}
	return m, nil
}

func (m Measure) String() string {
	if m.Function == Count {
		return Count
	}
	return m.Function + ":" + m.Field.String()
}

// AddsUp reports whether the measure of some groups together is the sum of their measures.
func (m Measure) AddsUp() bool { return m.Function == Count || m.Function == Sum }

func (m Measure) takesNumbers() bool { return m.Function != Count && m.Function != Distinct }

func (m Measure) newAccumulator() accumulator {
	switch m.Function {
	case Count:
		return &counts{}
	case Distinct:
		return &distinctCounts{}
	case Sum, Average:
		return &sums{isAverage: m.Function == Average}
	case Minimum, Maximum:
		return &extremes{isMaximum: m.Function == Maximum}
	}
	return &percentiles{percent: m.percent}
}
