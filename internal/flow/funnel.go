package flow

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"cloudevent-player/internal/aggregate"
	"cloudevent-player/internal/api"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/reader"
)

// maxListedBytes bounds the text of the keys that are listed.
const maxListedBytes = 64 << 20

// Funnel says how far the keys got.
type Funnel struct {
	Coverage
	Steps []api.FlowStep
	// Split has the values with the most missing keys first. It is nil if SplitIsTooLarge is set.
	Split           []api.FlowSplit
	SplitIsTooLarge bool
	// Keys are the oldest of the TotalKeys that the question selects.
	Keys      []api.FlowKey
	TotalKeys int
	// MissingAt has, for each step, the own times at which its missing keys reached the step before, in microseconds.
	MissingAt [][]int64
}

// ErrSplitTooLarge returns the error for a split with too many values.
func ErrSplitTooLarge() error {
	return fault.New(fault.Invalid, "split: the field has more than the limit of 10,000 values, or 8 MiB of them").
		WithHint("Split by a field with fewer values.")
}

// follower adds up the keys' histories.
type follower struct {
	Question
	histories *histories
	now       int64
	funnel    Funnel
	gaps      aggregate.Percentiles
	split     [][]api.FlowCounts
	listed    aggregate.Top[api.FlowKey]
	// listedBytes counts the text of the keys that were listed before the limit was reached.
	listedBytes int
	// path has the indexes of the entries that the current key has taken for its steps.
	path []int
}

// Follow answers a question.
func Follow(ctx context.Context, events reader.Reader, q Question) (Funnel, error) {
	now := cmp.Or(q.At, time.Now())
	q.Filter = q.Filter.FixedAt(now)
	f := &follower{Question: q, now: now.UnixMicro()}
	f.funnel = Funnel{Steps: make([]api.FlowStep, len(q.Steps)), MissingAt: make([][]int64, len(q.Steps))}
	f.histories = &histories{Scope: q.Scope, events: events, visit: f.add}
	if err := f.histories.readBeyondRange(ctx); err != nil {
		return Funnel{}, err
	}
	f.histories.annotate = func(b *blockEvents) error { return q.annotate(ctx, b) }
	if q.Keys != nil {
		f.listed = aggregate.Top[api.FlowKey]{Limit: q.Keys.Limit, Compare: func(a, b api.FlowKey) int {
			return cmp.Or(a.Time.Compare(b.Time), cmp.Compare(a.Seq, b.Seq), strings.Compare(a.Key, b.Key))
		}}
	}
	if err := f.histories.read(ctx); err != nil {
		return Funnel{}, err
	}
	funnel, gaps := f.funnel, f.gaps.Sorted()
	funnel.Coverage, funnel.Keys = f.histories.coverage, append([]api.FlowKey{}, f.listed.Sorted()...)
	for i := range funnel.Steps {
		funnel.Steps[i].Seconds = secondsOf(gaps, i)
	}
	if funnel.SplitIsTooLarge = f.histories.labels.areTooMany; !funnel.SplitIsTooLarge {
		funnel.Split = f.sortedSplit()
	} else if q.Keys != nil && q.Keys.Value != nil {
		return Funnel{}, ErrSplitTooLarge()
	}
	return funnel, nil
}

// annotate keeps the events that match a step.
func (q Question) annotate(ctx context.Context, b *blockEvents) (err error) {
	b.steps = make([]uint32, len(b.times))
	for i, step := range q.Steps {
		matching, err := b.kept.Matching(ctx, *step.Expr())
		if err != nil {
			return err
		}
		for row := range matching.All {
			if i > 0 || b.isInRange(row) {
				b.steps[row] |= 1 << i
			}
		}
	}
	b.kept = b.kept.Where(func(row int) bool { return b.steps[row] != 0 })
	if q.Split != nil {
		b.labels, err = b.kept.Where(func(row int) bool { return b.steps[row]&1 != 0 }).Coded(ctx, *q.Split)
	}
	return err
}

// progress is how far one key got.
type progress struct {
	// reached is the number of steps. The rest is about the step after them.
	reached                          int
	isWaiting, isTooEarly, isTooLate bool
}

// is takes a step from 1 on.
func (p progress) is(state State, step int) bool {
	isMissing := p.reached == step-1 && !p.isWaiting
	switch state {
	case Reached:
		return p.reached >= step
	case Waiting:
		return p.reached == step-1 && p.isWaiting
	case TooEarly:
		return isMissing && p.isTooEarly
	case TooLate:
		return isMissing && p.isTooLate
	default:
		return isMissing
	}
}

// walk takes a key through the steps, and sets path.
func (f *follower) walk(entries []entry) (p progress) {
	f.path = f.path[:0]
	for step := range f.Steps {
		next := -1
		p = progress{reached: step}
		for i := 0; i < len(entries) && next < 0 && !p.isTooLate; i++ {
			switch e := entries[i]; {
			case e.steps&(1<<step) == 0 || slices.Contains(f.path, i):
			case step > 0 && e.micros < entries[f.path[step-1]].micros:
				p.isTooEarly = true
			case step > 0 && f.Within > 0 && e.micros-entries[f.path[0]].micros > f.Within.Microseconds():
				p.isTooLate = true
			default:
				next = i
			}
		}
		if next < 0 {
			p.isWaiting = step > 0 && f.Within > 0 && f.now-entries[f.path[0]].micros <= f.Within.Microseconds()
			return p
		}
		f.path = append(f.path, next)
	}
	return progress{reached: len(f.Steps)}
}

func (p progress) addTo(counts *api.FlowCounts, step int) {
	switch {
	case p.is(Reached, step):
		counts.Reached++
	case p.is(Waiting, step):
		counts.Waiting++
	case p.is(Missing, step):
		counts.Missing++
	}
}

func (f *follower) add(key []byte, entries []entry) error {
	p := f.walk(entries)
	if p.reached == 0 {
		return nil
	}
	label := int(entries[f.path[0]].label)
	for f.Split != nil && len(f.split) <= label {
		f.split = append(f.split, make([]api.FlowCounts, len(f.Steps)))
	}
	for i := range min(p.reached+1, len(f.Steps)) {
		p.addTo(&f.funnel.Steps[i].FlowCounts, i+1)
		if f.Split != nil {
			p.addTo(&f.split[label][i], i+1)
		}
		if i > 0 && i < p.reached {
			f.gaps.Add(i, secondsBetween(entries[f.path[i-1]], entries[f.path[i]]))
		}
	}
	if p.reached < len(f.Steps) && !p.isWaiting {
		f.addMissing(p, entries[f.path[p.reached-1]])
	}
	if f.Keys == nil || !p.is(f.Keys.State, f.Keys.Step) {
		return nil
	}
	return f.list(key, entries[f.path[min(p.reached, f.Keys.Step)-1]], label)
}

func (f *follower) addMissing(p progress, last entry) {
	step := &f.funnel.Steps[p.reached]
	if p.isTooEarly {
		step.TooEarly++
	}
	if p.isTooLate {
		step.TooLate++
	}
	if f.KeepsTimes {
		f.funnel.MissingAt[p.reached] = append(f.funnel.MissingAt[p.reached], last.micros)
	}
}

func (f *follower) list(key []byte, last entry, label int) error {
	s, at := f.Keys, time.UnixMicro(last.micros).UTC()
	if s.Value != nil && string(f.histories.labels.texts.At(label)) != *s.Value ||
		!s.Since.IsZero() && at.Before(s.Since) || !s.Until.IsZero() && at.After(s.Until) {
		return nil
	}
	if f.funnel.TotalKeys++; f.funnel.TotalKeys <= s.Limit {
		f.listedBytes += len(key)
	}
	if f.listedBytes > maxListedBytes {
		return fault.New(fault.Invalid, "the keys are over the limit of 64 MiB").WithHint("Set a lower limit.")
	}
	f.listed.Add(api.FlowKey{Key: string(key), Seq: f.histories.seqOf(last), Time: at})
	return nil
}

func (f *follower) sortedSplit() (split []api.FlowSplit) {
	for label, steps := range f.split {
		if steps[0].Reached > 0 {
			split = append(split, api.FlowSplit{Value: f.histories.labels.name(label), Steps: steps})
		}
	}
	slices.SortFunc(split, func(a, b api.FlowSplit) int {
		return cmp.Or(cmp.Compare(b.Missing(), a.Missing()), cmp.Compare(b.Steps[0].Reached, a.Steps[0].Reached),
			strings.Compare(a.Value, b.Value))
	})
	return split
}
