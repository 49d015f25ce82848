package scenario

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/client"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/query"
)

// maxMatches is how many events one filter of a scenario may match.
const maxMatches = 10_000

// watch follows the matches of one filter since the start of the run. The player does the matching, so a filter means the
// same as everywhere else.
type watch struct {
	cursor  *client.Cursor
	visitor client.Visitor
	// pause ends the following, and returns when it has ended.
	pause func()
}

// arrived is an event as the client has it.
type arrived struct {
	*event.Record
	isDuplicate bool
}

func arrivedOf(record api.Record) arrived {
	e := &event.Record{Seq: record.Seq, ReceivedAt: record.ReceivedAt}
	e.Event, e.Mode, e.Warnings = event.Parse(string(record.Event)), event.Mode(record.Mode), record.Warnings
	e.TraceID, e.Masked = e.TraceIDOfExtension(), record.Masked
	for _, violation := range record.Violations {
		e.Violations = append(e.Violations, event.Violation{Path: violation.Path, Message: violation.Message})
	}
	if d := record.Decoded; d != nil {
		e.Decoded = &event.Decoded{Format: d.Format, Schema: d.Schema, Data: string(d.Data), Failure: d.Error}
	}
	if o := record.Origin; o != nil {
		e.Origin = &event.Origin{Name: o.Name, Topic: o.Topic, Partition: o.Partition, Offset: o.Offset, Key: o.Key}
		for _, header := range record.Headers {
			if header.Value != nil && !header.IsMasked {
				e.Origin.Headers = append(e.Origin.Headers, event.Header{Name: header.Name, Value: *header.Value})
			}
		}
	}
	return arrived{e, record.Duplicate}
}

// both returns the filter for the events of about that also match another.
func (r *run) both(other query.Parsed) query.Parsed {
	return query.Parsed{Conditions: slices.Concat(r.aboutQuery.Conditions, other.Conditions)}
}

func (r *run) openCursor(ctx context.Context, filter string, after *int64) (*client.Cursor, error) {
	return patiently(ctx, r, func() (*client.Cursor, error) {
		return r.Player.OpenCursor(ctx, client.Selection{Filter: filter, After: after})
	})
}

// watch starts to pass the matches to visit. An error of visit, like a gap, ends the run.
// passOver is told, in words that follow "because", of undecoded events that may be matches.
func (r *run) watch(
	ctx context.Context, at place, wanted query.Parsed, visit func(arrived) error, passOver func(reason string),
) (*watch, error) {
	start := r.journal.Start
	cursor, err := r.openCursor(ctx, r.both(wanted).JoinedText(-1), &start.Seq)
	switch {
	case err != nil:
		return nil, at.problem("%w", err)
	case cursor.Start.Store != start.Store || cursor.Start.Seq != start.Seq:
		return nil, at.problem("the outcome is unknown, because the player's database has changed")
	case cursor.LacksSchemas:
		return nil, at.problem("the player has no schemas, so no event is invalid; see its setting API_SCHEMAS")
	}
	undecoded := fmt.Sprintf("the filter at %s could not look into the data of an event; see is:undecoded", at)
	needsData := query.Mask{{Place: query.InData}}.Obscures(r.both(wanted).Expr()) != ""
	w := &watch{cursor: cursor, visitor: client.Visitor{
		Notice: r.Notice,
		Record: func(record api.Record) error {
			if needsData && record.Decoded != nil && record.Decoded.Data == nil { // It may match only by a negated term.
				passOver(undecoded)
				return nil
			}
			return visit(arrivedOf(record))
		},
		Gap: func(gap string) error { return r.tolerate(at.problem("events may have been missed. %s", gap)) },
		Undecoded: func(string) error {
			passOver(undecoded)
			return nil
		},
	}}
	following, stop := context.WithCancel(ctx)
	ended := make(chan struct{})
	w.pause = func() {
		stop()
		<-ended
	}
	r.workers.Go(func() {
		defer close(ended)
		if err := cursor.Follow(following, w.visitor); following.Err() == nil || !errors.Is(err, context.Canceled) {
			r.abort(at.asProblem(err))
		}
	})
	return w, nil
}

// finish returns nil once every match that the player has stored by now has been visited. Silence alone could also be a dead
// connection.
func (w *watch) finish(ctx context.Context, at place) error {
	w.pause()
	if err := w.cursor.CatchUp(ctx, w.visitor); err != nil {
		return at.asProblem(err)
	}
	return context.Cause(ctx)
}

func (p place) asProblem(err error) *Problem {
	if problem, ok := errors.AsType[*Problem](err); ok {
		return problem
	}
	return p.problem("the outcome is unknown: %w", err)
}

// matches is the events that a step's filter has matched so far. The run's lock guards them.
type matches struct {
	*watch
	events []arrived
	// passedOver says why there may have been another match.
	passedOver string
}

func (r *run) collect(ctx context.Context, at place, wanted query.Parsed) (_ *matches, err error) {
	m := &matches{}
	m.watch, err = r.watch(ctx, at, wanted, func(e arrived) error {
		defer r.changed.Notify()
		r.mu.Lock()
		defer r.mu.Unlock()
		if len(m.events) == maxMatches {
			return fmt.Errorf("more than the limit of %d events match; narrow the filter, or about", maxMatches)
		}
		m.events = append(m.events, e)
		return nil
	}, func(reason string) {
		r.mu.Lock()
		defer r.mu.Unlock()
		m.passedOver = reason
	})
	return m, err
}

// wantsDuplicates reports whether a filter asks for the copies that are otherwise left out.
func wantsDuplicates(wanted query.Parsed) bool {
	return slices.ContainsFunc(wanted.Terms, func(term query.Term) bool { return term.Text == "is:duplicate" })
}
