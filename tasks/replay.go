package tasks

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
	"cloudevent-player/internal/transport"
)

const (
	// MaxSeqs is the maximum number of events that a replay may list by seq.
	MaxSeqs = 10_000
	// replayBatchBytes is the size at which a batch is sent even if it is not full.
	replayBatchBytes = 1 << 20
	// batchWindow is how early an event may be sent in order to join a batch, when a replay keeps the original timing.
	batchWindow = 10 * time.Millisecond
)

var (
	errNoSeqs        = errors.New("must be a list of one or more whole numbers")
	errEventsDeleted = fault.New(fault.NotFound, "retention removed events before they could be sent, or an admin deleted them")
)

// Replay is a request to send stored events again, as it was typed.
type Replay struct {
	Delivery
	// Seqs lists numbers and ranges, such as "3,7-9". If it is empty, the filter selects the events.
	Seqs   string
	Speed  string
	NewIDs bool
}

func (r *Replay) fields() []field {
	seqs := field{name: "seqs", text: &r.Seqs, fromJSON: func(raw string) (string, error) {
		var numbers []uint64
		if json.Unmarshal([]byte(raw), &numbers) != nil || len(numbers) == 0 {
			return "", errNoSeqs
		}
		return strings.Trim(raw, "[]"), nil
	}}
	return append(r.Delivery.fields(), seqs, valueField("speed", &r.Speed), flagField("new_ids", &r.NewIDs))
}

// ParseReplay reads the API's JSON body. It returns the filter's parameters separately.
func ParseReplay(body []byte) (r Replay, filter url.Values, err error) {
	if gjson.GetBytes(body, "q").Exists() {
		return r, nil, query.ErrParameterQ()
	}
	fields := r.fields()
	names := query.Parameters()
	texts := make([]string, len(names))
	for i, name := range names {
		fields = append(fields, textField(name, &texts[i]))
	}
	err = readJSON(fields, body)
	filter = url.Values{}
	if err == nil && r.Seqs == "" && gjson.GetBytes(body, "seqs").Exists() { // An empty seqs must not select every event.
		err = fault.InFields(fault.Field{Name: "seqs", Message: errNoSeqs.Error()})
	}
	for i, name := range names {
		filter.Set(name, texts[i])
	}
	return r, filter, err
}

// ReplayFromForm reads the replay form.
func ReplayFromForm(form url.Values) (r Replay) {
	readForm(r.fields(), form)
	return r
}

// selection is the events of a replay. It is fixed at the start, so that a replay into the player's own sink ends.
type selection struct {
	total   int
	records func(context.Context) iter.Seq2[*event.Record, error]
	events  reader.Reader
}

// firstSeq returns the seq of the oldest event.
func (s selection) firstSeq(ctx context.Context) (int64, error) {
	for record, err := range s.records(ctx) {
		if err != nil {
			return 0, err
		}
		return record.Seq, nil
	}
	return 0, errEventsDeleted
}

// Count returns the number of events that the replay would send now.
func (r Replay) Count(ctx context.Context, events reader.Reader, filter query.Filter) (int, error) {
	chosen, err := r.choose(ctx, events, filter)
	return chosen.total, err
}

func (r Replay) choose(ctx context.Context, events reader.Reader, filter query.Filter) (selection, error) {
	if r.Seqs != "" {
		return r.chooseNamed(ctx, events, filter)
	}
	events = events.Frozen()
	span, err := events.Narrow(ctx, reader.Span{}, filter)
	if err != nil {
		return selection{}, err
	}
	total, err := events.Count(ctx, span, filter.Timeless())
	if err == nil {
		err = events.CheckReadable(ctx, span, filter.Timeless())
	}
	if err == nil && total == 0 {
		err = fault.InFields(fault.Field{Name: "filter", Message: "no event matches the filter"})
	}
	return selection{int(total), func(ctx context.Context) iter.Seq2[*event.Record, error] {
		return events.FindWhole(ctx, span, filter.Timeless())
	}, events}, err
}

func (r Replay) chooseNamed(ctx context.Context, events reader.Reader, filter query.Filter) (selection, error) {
	// An event that is listed by seq need not be visible on the page, so Clear Storage does not apply.
	events = events.WithCleared().Frozen()
	var problems fieldErrors
	seqs, err := ParseSeqs(r.Seqs)
	if err != nil {
		problems.add("seqs", "%s", err)
	} else if filter.IsSet() {
		problems.add("seqs", "cannot be combined with a filter")
	} else if missing, err := events.FirstMissing(ctx, seqs); err != nil {
		return selection{}, err
	} else if missing >= 0 {
		problems.add("seqs", "there is no event %d, or none that you may see", missing)
	}
	if err := problems.err(); err != nil {
		return selection{}, err
	}
	return selection{len(seqs), func(ctx context.Context) iter.Seq2[*event.Record, error] {
		return func(yield func(*event.Record, error) bool) {
			for _, seq := range seqs {
				if !yield(events.Get(ctx, seq)) {
					return
				}
			}
		}
	}, events}, nil
}

// ParseSeqs reads a list such as 1-3,6.
func ParseSeqs(text string) (seqs []int64, err error) {
	for item := range strings.SplitSeq(text, ",") {
		from, to, isRange := strings.Cut(strings.TrimSpace(item), "-")
		if !isRange {
			to = from
		}
		first, firstErr := strconv.ParseInt(from, 10, 54)
		last, lastErr := strconv.ParseInt(to, 10, 54)
		if firstErr != nil || lastErr != nil || last < first {
			return nil, errNoSeqs
		}
		if int64(len(seqs))+last-first >= MaxSeqs {
			return nil, fmt.Errorf("may name at most %d events; use a filter for more", MaxSeqs)
		}
		for seq := first; seq <= last; seq++ {
			seqs = append(seqs, seq)
		}
	}
	slices.Sort(seqs)
	return slices.Compact(seqs), nil
}

func (r Replay) plan(problems *fieldErrors, chosen selection) plan {
	p := r.Delivery.plan(problems, string(transport.OriginalMode))
	speed := problems.rateOrSpeed("speed", r.Speed)
	p.kind = api.Replayed
	p.total = chosen.total
	p.totalFieldName = "seqs"
	p.isPaced = speed > 0
	p.tracksRoundTrip = r.NewIDs
	p.open = func(ctx context.Context, taskID string) (func(first, limit int) (eventGroup, error), func()) {
		pull, done := iter.Pull2(chosen.records(ctx))
		events := &replayQueue{pull: pull, window: seconds(speed * batchWindow.Seconds())}
		var firstArrival time.Time
		deletions := chosen.events.Extent().Deletions
		return func(first, limit int) (eventGroup, error) {
			records, err := events.take(limit)
			if err != nil {
				return eventGroup{}, err
			}
			next := eventGroup{first: first, count: len(records)}
			next.event = func(index int, id string, _ time.Time) (event.Received, error) {
				if chosen.events.Extent().Deletions != deletions { // The record may have been read long before it is due.
					if _, err := chosen.events.Get(ctx, records[index].Seq); err != nil {
						return event.Received{}, fault.From(err)
					}
				}
				if r.NewIDs && len(records[index].Masked) == 0 {
					return records[index].Restamped(id, taskID), nil
				}
				return records[index].Received, nil
			}
			if first == 1 {
				firstArrival = records[0].ReceivedAt
			}
			if speed > 0 {
				next.offset = seconds(records[0].ReceivedAt.Sub(firstArrival).Seconds() / speed)
			}
			return next, nil
		}, done
	}
	return p
}

// replayQueue gives the events that a replay has not sent yet.
type replayQueue struct {
	pull func() (*event.Record, error, bool)
	// window is the longest time between the arrivals of events in one batch, or zero for no limit.
	window time.Duration
	peeked *event.Record
}

func (q *replayQueue) take(limit int) (records []*event.Record, err error) {
	for size := 0; len(records) < limit && size < replayBatchBytes; {
		if q.peeked == nil {
			var ok bool
			if q.peeked, err, ok = q.pull(); !ok {
				return nil, errEventsDeleted
			} else if err != nil {
				return nil, fault.From(err)
			}
		}
		if len(records) > 0 && !q.canShareBatch(records[0], q.peeked) {
			break
		}
		records = append(records, q.peeked)
		size += q.peeked.Size()
		q.peeked = nil
	}
	return records, nil
}

// canShareBatch requires one specversion per batch. An event that cannot be sent stays alone, so that only it fails.
func (q *replayQueue) canShareBatch(first, next *event.Record) bool {
	return first.SpecVersion == next.SpecVersion && canBatch(first) && canBatch(next) &&
		(q.window == 0 || next.ReceivedAt.Sub(first.ReceivedAt) <= q.window)
}

func canBatch(record *event.Record) bool {
	return record.CheckStructured() == nil && record.CheckUnmasked() == nil
}
