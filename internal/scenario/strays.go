package scenario

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/client"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/query"
)

// maxStrays is how many rejections, and how many replies outside about, a problem lists.
const maxStrays = 3

// rejections returns the bad messages since the start that may be events of about. No filter can be tested on them, so they are
// told by the longest value that about asks for.
func (r *run) rejections(ctx context.Context) ([]api.Rejection, error) {
	longest := ""
	for _, condition := range r.aboutQuery.Conditions {
		if test, isTest := condition.Expr.(*query.Test); isTest && test.Equals != nil && len(*test.Equals) > len(longest) {
			longest = *test.Equals
		}
	}
	all, err := patiently(ctx, r, func() ([]api.Rejection, error) {
		return r.Player.Rejections(ctx, event.Prefix(longest, maxShown))
	})
	if refusal, isRefused := errors.AsType[*client.Refusal](err); isRefused && refusal.Status == http.StatusForbidden {
		return nil, nil // A caller with limits cannot see the list.
	}
	return slices.DeleteFunc(all, func(rejection api.Rejection) bool {
		isRetried := rejection.Status == http.StatusTooManyRequests || rejection.Status >= http.StatusInternalServerError
		return isRetried || rejection.ReceivedAt.Before(r.journal.Start.Time)
	}), err
}

// describeStrays lists what came during the run, but is not among the events of about.
func (r *run) describeStrays(ctx context.Context, events []arrived) (lines []string) {
	rejections, _ := r.rejections(ctx) // The problem stands without them.
	for _, rejection := range rejections[:min(len(rejections), maxStrays)] {
		lines = append(lines, "The player rejected a message: "+rejection.Reason)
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
