package handlers

import (
	"context"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/flow"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
	"cloudevent-player/tasks"
	"cloudevent-player/views"
)

// replayKeysPage opens the replay form with the event at which each of a flow's keys stopped. A URL has no room for their seqs,
// so it has the question, with the end of the log (before) and the time (at) for which the Flows page listed the keys.
func (h *handlers) replayKeysPage(c echo.Context) error {
	question, err := keysQuestion(c, maxListedKeys)
	if err != nil {
		return err
	}
	at, isTime := query.ParseTime(c.QueryParam("at"))
	if !isTime {
		return fault.New(fault.Invalid, "at must be an RFC 3339 time, such as 2026-03-01T09:30:00Z")
	}
	question.Filter = question.Filter.FixedAt(at)
	// The URL's parameter after leaves out what Clear Storage hid at that time.
	keys, err := keysAt(c.Request().Context(), h.events(c).WithCleared(), question, at)
	switch {
	case err != nil:
		return err
	case len(keys) == 0: // Without seqs, the form would replay every event.
		return fault.New(fault.NotFound, "the events of these keys are no longer stored, so there is nothing to replay")
	case len(keys) > tasks.MaxSeqs:
		return fault.New(fault.Invalid, "these are %d keys, and a replay takes at most %d; narrow them by time or by a split",
			len(keys), tasks.MaxSeqs)
	}
	seqs := make([]int64, len(keys))
	for i, key := range keys {
		seqs[i] = key.Seq
	}
	slices.Sort(seqs)
	var texts []string
	for _, seq := range slices.Compact(seqs) {
		texts = append(texts, strconv.FormatInt(seq, 10))
	}
	return h.showReplayForm(c, strings.Join(texts, ","), views.DescribeKeyEvents(question), query.Filter{})
}

// keysAt returns the keys that a question selected at an earlier time. Keys that were waiting then may be missing by now.
func keysAt(ctx context.Context, events reader.Reader, question flow.Question, at time.Time) (keys []api.FlowKey, err error) {
	list := func(selection flow.Selection) []api.FlowKey {
		var funnel flow.Funnel
		if question.Keys = &selection; err == nil {
			funnel, err = flow.Follow(ctx, events, question)
		}
		if funnel.TotalKeys > len(funnel.Keys) {
			err = fault.New(fault.Invalid, "the flow has too many keys for a replay; narrow the filter or the time range")
		}
		return funnel.Keys
	}
	asked := *question.Keys
	keys = list(asked)
	if question.Within == 0 || asked.State == flow.Reached {
		return keys, err
	}
	wereWaiting := asked.State == flow.Waiting
	if wereWaiting {
		asked.State = flow.Missing
		keys = append(keys, list(asked)...)
	}
	hadTime := map[string]bool{}
	for _, key := range list(flow.Selection{State: flow.Reached, Step: 1, Since: at.Add(-question.Within), Limit: asked.Limit}) {
		hadTime[key.Key] = true
	}
	return slices.DeleteFunc(keys, func(key api.FlowKey) bool { return hadTime[key.Key] != wereWaiting }), err
}
