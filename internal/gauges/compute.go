package gauges

import (
	"cmp"
	"context"
	"net/url"

	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/flow"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
	"cloudevent-player/internal/store"
)

// Compute returns a search's count, or the missing keys of each step of a flow. It fails if that would be incomplete.
func Compute(ctx context.Context, events reader.Reader, gauge store.Gauge) ([]int64, error) {
	parameters := gauge.View.Parameters()
	parameters.Del("split")
	filter, err := query.FromURL(parameters)
	if err := cmp.Or(err, checkMask(events, filter)); err != nil {
		return nil, err
	}
	var values []int64
	var undecoded int64
	if gauge.IsFlow {
		values, undecoded, err = missingKeys(ctx, events, parameters)
	} else {
		values, undecoded, err = count(ctx, events, filter)
	}
	if err != nil {
		return nil, err
	}
	if undecoded > 0 {
		return nil, fault.New(fault.Invalid, "the number depends on undecoded events; add -is:undecoded to leave them out")
	}
	return values, events.CheckReadable(ctx, reader.Span{}, filter)
}

func count(ctx context.Context, events reader.Reader, filter query.Filter) (values []int64, undecoded int64, err error) {
	matches, err := events.Count(ctx, reader.Span{}, filter)
	if err != nil {
		return nil, 0, err
	}
	undecoded, err = events.Undecoded(ctx, reader.Span{}, filter)
	return []int64{matches}, undecoded, err
}

func missingKeys(ctx context.Context, events reader.Reader, parameters url.Values) (values []int64, undecoded int64, err error) {
	question, err := flow.ParseQuestion(parameters)
	err = cmp.Or(err, flow.CheckCanMiss(len(question.Steps), question.Within, question.Filter.Last),
		checkMask(events, question.Steps...))
	if err != nil {
		return nil, 0, err
	}
	funnel, err := flow.Follow(ctx, events, question)
	if err == nil && funnel.Steps[0].Reached == 0 {
		err = checkCanStart(ctx, events, question)
	}
	if err != nil {
		return nil, 0, err
	}
	for _, step := range funnel.Steps {
		values = append(values, step.Missing)
	}
	undecoded, err = question.Undecoded(ctx, events)
	return values, undecoded, err
}

func checkMask(events reader.Reader, filters ...query.Filter) error {
	for _, filter := range filters {
		if events.Obscured(filter.Parsed.Expr()) != "" {
			return fault.New(fault.Invalid, "the number would be wrong, because a term looks at what is masked for you")
		}
	}
	return nil
}

// checkCanStart tells a quiet time range from a misspelt key or first step, with which an alert would never fire.
func checkCanStart(ctx context.Context, events reader.Reader, question flow.Question) error {
	if stored, err := events.First(ctx, reader.Span{}, query.Filter{}); stored == 0 || err != nil {
		return err
	}
	for name, filter := range map[string]query.Filter{"key": query.Having(question.Key), "first step": question.Steps[0]} {
		seq, err := events.First(ctx, reader.Span{NewestFirst: true}, filter)
		if err != nil {
			return err
		}
		if seq == 0 {
			return fault.New(fault.Invalid, "no key can start, because no stored event matches the %s", name)
		}
	}
	return nil
}
