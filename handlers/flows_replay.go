package handlers

import (
	"slices"
	"strconv"
	"strings"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/flow"
	"cloudevent-player/internal/query"
	"cloudevent-player/tasks"
	"cloudevent-player/views"
)

// replayKeysPage opens the replay form with the event at which each of a flow's keys stopped. A URL has no room for their seqs,
// so it has the question, with the end of the log (before) and the time (at) for which the Flows page listed the keys.
func (h *handlers) replayKeysPage(c echo.Context) error {
	question, err := keysQuestion(c, tasks.MaxSeqs)
	if err != nil {
		return err
	}
	at, isTime := query.ParseTime(c.QueryParam("at"))
	if !isTime {
		return fault.New(fault.Invalid, "at must be an RFC 3339 time, such as 2026-03-01T09:30:00Z")
	}
	question.At = at
	// The URL's parameter after leaves out what Clear Storage hid at that time.
	funnel, err := flow.Follow(c.Request().Context(), h.events(c).WithCleared(), question)
	switch {
	case err != nil:
		return err
	case funnel.TotalKeys == 0: // Without seqs, the form would replay every event.
		return fault.New(fault.NotFound, "the events of these keys are no longer stored, so there is nothing to replay")
	case funnel.TotalKeys > tasks.MaxSeqs:
		return fault.New(fault.Invalid, "these are %d keys, and a replay takes at most %d; narrow them by time or by a split",
			funnel.TotalKeys, tasks.MaxSeqs)
	}
	seqs := make([]int64, len(funnel.Keys))
	for i, key := range funnel.Keys {
		seqs[i] = key.Seq
	}
	slices.Sort(seqs)
	var texts []string
	for _, seq := range slices.Compact(seqs) {
		texts = append(texts, strconv.FormatInt(seq, 10))
	}
	return h.showReplayForm(c, strings.Join(texts, ","), views.DescribeKeyEvents(question), query.Filter{})
}
