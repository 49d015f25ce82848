package scenario

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/client"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/query"
)

// maxStrays is how many rejections, and how many replies outside about, a problem lists.
const maxStrays = 3

// exactValues returns the values that the terms of a filter ask for, in so far as every match must have them.
func exactValues(filter query.Parsed) (values []string) {
	for _, condition := range filter.Conditions {
		if test, isTest := condition.Expr.(*query.Test); isTest && test.Equals != nil {
			values = append(values, *test.Equals)
		}
	}
	return values
}

// rejections returns the reasons for the bad messages since the start that may be events of about. No filter can be tested on
// them, so they are told by the longest value that about asks for. One that cannot be searched for it may be anyone's.
func (r *run) rejections(ctx context.Context) (reasons []string, err error) {
	storage, err := patiently(ctx, r, func() (api.Storage, error) { return r.Player.Storage(ctx) })
	if err != nil || storage.RejectedAt == nil || storage.RejectedAt.Before(r.journal.Start.Time) {
		return nil, err
	}
	search := func(words string) ([]api.Rejection, error) {
		return patiently(ctx, r, func() ([]api.Rejection, error) { return r.Player.Rejections(ctx, words) })
	}
	all, err := search("")
	if refusal, isRefused := errors.AsType[*client.Refusal](err); isRefused && refusal.Status == http.StatusForbidden {
		return []string{"only someone who may see the rejected list can tell whether it belongs to this scenario"}, nil
	}
	if err != nil {
		return nil, err
	}
	longest := slices.MaxFunc(append(exactValues(r.aboutQuery), ""), func(a, b string) int { return len(a) - len(b) })
	withValue, err := search(event.Prefix(longest, maxShown))
	for _, rejection := range all {
		isRetried := rejection.Status == http.StatusTooManyRequests || rejection.Status >= http.StatusInternalServerError
		hasValue := slices.ContainsFunc(withValue, func(other api.Rejection) bool { return other.ID == rejection.ID })
		if (hasValue || rejection.BodyCut) && !isRetried && !rejection.ReceivedAt.Before(r.journal.Start.Time) {
			reasons = append(reasons, rejection.Reason)
		}
	}
	return reasons, err
}

// findUnparsed returns the seq of an event since the start that might match a filter if its data were not JSON stored as text,
// as comes of a wrong content type, a syntax error or encoding twice. It returns 0 if there is none.
func (r *run) findUnparsed(ctx context.Context, wanted query.Parsed) (seq int64, err error) {
	var onData, others query.Parsed
	for _, condition := range r.both(wanted).Conditions {
		if len(query.DataFields(condition.Expr)) > 0 {
			onData.Conditions = append(onData.Conditions, condition)
		} else {
			others.Conditions = append(others.Conditions, condition)
		}
	}
	if len(onData.Conditions) == 0 {
		return 0, nil
	}
	if len(r.caller.Masked) == 0 { // A mask hides such data whole, with the values in it.
		for _, value := range exactValues(onData) {
			others.Conditions = append(others.Conditions, query.Condition{Text: query.TextTerm(value)})
		}
	}
	cursor, err := r.openCursor(ctx, others.JoinedText(-1), &r.journal.Start.Seq)
	if err != nil {
		return 0, err
	}
	fields, ignore := query.DataFields(onData.Expr()), func(string) error { return nil } // The watches report gaps.
	err = cursor.CatchUp(ctx, client.Visitor{Notice: r.Notice, Gap: ignore, Record: func(record api.Record) error {
		e := arrivedOf(record)
		isUnreadable := func(field query.Field) bool { return query.Unreadable{Field: field}.Matches(e.Record, nil) }
		if (len(e.Masked) > 0 || strings.Contains(e.Readable().Text, "{")) && slices.ContainsFunc(fields, isUnreadable) {
			seq = cmp.Or(seq, e.Seq)
		}
		return nil
	}})
	return seq, err
}

// describeStrays lists what came during the run, but is not among the events of about.
func (r *run) describeStrays(ctx context.Context, events []arrived) (lines []string) {
	reasons, _ := r.rejections(ctx) // The problem stands without them.
	for _, reason := range reasons[:min(len(reasons), maxStrays)] {
		lines = append(lines, "The player rejected a message: "+reason)
	}
	replies := 0
	for _, sent := range r.sent {
		for _, seq := range sent.Replies.Seqs {
			if replies == maxStrays || slices.ContainsFunc(events, func(e arrived) bool { return e.Seq == seq }) {
				continue
			}
			replies++
			if reply, err := r.Player.Event(ctx, seq); err == nil {
				lines = append(lines, fmt.Sprintf("The send on line %d got the reply event %d (%s), which does not match about.",
					sent.place.line, seq, event.Clip(arrivedOf(reply).Type, maxShown)))
			}
		}
	}
	return lines
}
