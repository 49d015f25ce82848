package flow

import (
	"cmp"
	"context"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"cloudevent-player/internal/config"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
)

// MaxSteps is the most steps that a flow has.
const MaxSteps = 12

// Question is a flow to follow.
type Question struct {
	Scope
	Steps []query.Filter
	// Within is the time from a key's start in which it must reach every step, or zero for no limit.
	Within time.Duration
	// At is the moment that Within and a sliding range count from. The zero time stands for now.
	At time.Time
	// Split, if set, is a field of each key's first step by which the keys are also counted.
	Split *query.Field
	// Keys, if set, says which keys to list.
	Keys *Selection
	// KeepsTimes asks for Funnel.MissingAt.
	KeepsTimes bool
}

// CheckCanMiss refuses a question for an alert or a test, if its count of missing keys would always be zero.
func CheckCanMiss(steps int, within, last time.Duration) error {
	switch {
	case steps < 2:
		return fault.New(fault.Invalid, "no key can be missing in a flow of one step; add another")
	case last > 0 && last <= within:
		return fault.New(fault.Invalid, "every key of the last %s still has time, so none can be missing; "+
			"make the range longer than within", last)
	}
	return nil
}

// Reads returns the filter of the events that the answer depends on. A key that starts in the time range may take its further
// steps after the range has ended.
func (q Question) Reads() query.Filter {
	if len(q.Steps) == 0 {
		return q.Filter
	}
	return q.Filter.Endless()
}

// Undecoded counts the events that could change the answer if they were decoded. A question without steps is that of a map.
func (q Question) Undecoded(ctx context.Context, events reader.Reader) (int64, error) {
	fields := query.Mask{q.Key, *cmp.Or(q.Split, &q.Key)}
	if !fields.HasData() && !q.Filter.ReadsData() && !slices.ContainsFunc(q.Steps, query.Filter.ReadsData) {
		return 0, nil
	}
	return events.Count(ctx, q.Span, q.Reads().UndecodedFor(q.Steps))
}

// State is what a key has done about a step. Its text is the name of the parameter that selects such keys.
type State string

// The states. A key that is TooEarly or TooLate is also Missing.
const (
	Reached  State = "reached"
	Missing  State = "missing"
	Waiting  State = "waiting"
	TooEarly State = "too_early"
	TooLate  State = "too_late"
)

// States returns all states.
func States() []State { return []State{Reached, Missing, Waiting, TooEarly, TooLate} }

// Selection chooses keys by their state at one step, whose first is 1.
type Selection struct {
	State State
	Step  int
	// Value, if set, is the key's value in the question's split.
	Value *string
	// Since and Until, if set, bound the time of the key's event. Both are part of the range.
	Since, Until time.Time
	Limit        int
}

// ParseKey reads the parameter key.
func ParseKey(given url.Values) (query.Field, error) {
	if given.Get("key") == "" {
		return query.Field{}, fault.New(fault.Invalid, "key must name the field that links events, such as data.order_id")
	}
	return parseField(given, "key")
}

func parseField(given url.Values, name string) (query.Field, error) {
	field, err := query.ParseField(given.Get(name))
	if err != nil {
		return field, fault.From(err).At("%s", name)
	}
	return field, nil
}

// ParseNodes reads a map's parameter by.
func ParseNodes(given url.Values) (query.Field, error) {
	switch given.Get("by") {
	case "", "type":
		return query.Attribute("type"), nil
	case "source":
		return query.Attribute("source"), nil
	}
	return query.Field{}, fault.New(fault.Invalid, "by must be type or source")
}

// ParseQuestion reads the filter and the parameters key, step, within and split.
func ParseQuestion(given url.Values) (q Question, err error) {
	if q.Filter, err = query.FromURL(given); err != nil {
		return q, err
	}
	if q.Key, err = ParseKey(given); err != nil {
		return q, err
	}
	if len(given["step"]) == 0 || len(given["step"]) > MaxSteps {
		return q, fault.New(fault.Invalid, "step must be given 1 to %d times, each with a filter such as type:order.placed", MaxSteps)
	}
	for i, text := range given["step"] {
		step, err := query.FromURL(url.Values{"filter": {text}})
		if err != nil {
			return q, fault.New(fault.Invalid, "step %d: %s", i+1, fault.From(err).Message)
		}
		if !step.HasTerms() {
			return q, fault.New(fault.Invalid, "step %d is empty; give a filter such as type:order.placed", i+1)
		}
		q.Steps = append(q.Steps, step)
	}
	if text := given.Get("within"); text != "" {
		if q.Within, err = config.ParseDurationWithUnit(text); err != nil {
			return q, fault.New(fault.Invalid, "within %s", err)
		}
	}
	if given.Get("split") != "" {
		q.Split = new(query.Field)
		*q.Split, err = parseField(given, "split")
	}
	return q, err
}

// ParseSelection reads a state's parameter, and value, since and until. It returns nil if no state is given.
func (q Question) ParseSelection(given url.Values) (*Selection, error) {
	states := slices.DeleteFunc(States(), func(state State) bool { return !given.Has(string(state)) })
	if len(states) == 0 {
		return nil, nil //nolint:nilnil // No selection is no mistake.
	}
	if len(states) > 1 {
		return nil, fault.New(fault.Invalid, "give %s or %s, but not both", states[0], states[1])
	}
	s, first := &Selection{State: states[0]}, 2
	if s.State == Reached {
		first = 1
	}
	if s.Step, _ = strconv.Atoi(given.Get(string(s.State))); s.Step < first || s.Step > len(q.Steps) {
		return nil, fault.New(fault.Invalid, "%s must be the number of a step, from %d on; the flow has %d", s.State, first,
			len(q.Steps))
	}
	if given.Has("value") {
		if s.Value = new(given.Get("value")); q.Split == nil {
			return nil, fault.New(fault.Invalid, "value needs the parameter split")
		}
	}
	for name, bound := range map[string]*time.Time{"since": &s.Since, "until": &s.Until} {
		var isTime bool
		if *bound, isTime = query.ParseTime(strings.ReplaceAll(given.Get(name), " ", "+")); !isTime && given.Get(name) != "" {
			return nil, fault.New(fault.Invalid, "%s must be an RFC 3339 time, such as 2026-03-01T09:30:00Z", name)
		}
	}
	return s, nil
}
