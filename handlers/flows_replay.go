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
)

// replayKeysPage opens the replay form with the event at which each of a flow's keys stopped. A URL has no room for their seqs.
func (h *handlers) replayKeysPage(c echo.Context) error {
	question, err := keysQuestion(c, tasks.MaxSeqs)
	if err != nil {
		return err
	}
	funnel, err := flow.Follow(c.Request().Context(), h.events(c), question)
	switch {
	case err != nil:
		return err
	case funnel.TotalKeys == 0: // Without seqs, the form would replay every event.
		return fault.New(fault.NotFound, "no key is in this state any more, so there is nothing to replay")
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
	return h.showReplayForm(c, strings.Join(texts, ","), query.Filter{})
}
