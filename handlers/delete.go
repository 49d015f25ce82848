package handlers

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/labstack/echo/v4"
	"github.com/tidwall/gjson"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
	"cloudevent-player/internal/store"
	"cloudevent-player/tasks"
	"cloudevent-player/views"
)

const maxDeleteBody = 1 << 20

func (h *handlers) deleteEvents(c echo.Context) error {
	request, filter, err := readDeletion(c)
	if err != nil {
		return err
	}
	if err := h.checkNegations(c, filter); err != nil {
		return err
	}
	var count int64
	span := reader.Span{Before: request.Before}
	if request.DryRun {
		count, err = h.events(c).Delete(c.Request().Context(), span, filter, request.Seqs, true)
	} else {
		count, err = h.deleteAndAudit(c, span, filter, request.Seqs)
	}
	answer := api.Deleted{Deleted: count}
	if err == nil && filter.IsSet() { // Without a filter, unreadable events are deleted like the others.
		answer.Skipped, err = h.skipped(c, span, filter)
	}
	if err == nil {
		answer.Spared, err = h.events(c).Spared(c.Request().Context(), span, filter)
	}
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, answer)
}

// deleteAndAudit goes on if the client disconnects, so that the audit trail has the whole count.
func (h *handlers) deleteAndAudit(c echo.Context, span reader.Span, filter query.Filter, seqs []int64) (int64, error) {
	count, err := h.events(c).WithCleared().Delete(context.WithoutCancel(c.Request().Context()), span, filter, seqs, false)
	if count > 0 {
		h.audit(c, store.ActionDelete, "%s, %s", views.Pluralize(count, "event"), howChosen(seqs, filter))
	}
	return count, err
}

func howChosen(seqs []int64, filter query.Filter) string {
	switch {
	case len(seqs) > 0:
		return "chosen by seq"
	case filter.IsSet():
		return "chosen by " + filter.Outline()
	}
	return "all that there were"
}

// readDeletion refuses whatever it does not fully understand, because a deletion cannot be undone.
func readDeletion(c echo.Context) (request api.Deletion, filter query.Filter, err error) {
	if len(c.QueryParams()) > 0 {
		return request, filter, fault.New(fault.Invalid, "this route takes its parameters in the JSON body, and none in the URL")
	}
	body, err := readBody(c, maxDeleteBody)
	if err != nil {
		return request, filter, err
	}
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&request); err != nil || !json.Valid(body) {
		return request, filter, fault.New(fault.Invalid, "the body must be one JSON object with seqs or filter").
			WithHint(`For example {"seqs":[3,7]} or {"filter":"type:test.*","dry_run":true}. It may also have all and before.`)
	}
	if request.Before == 0 && gjson.GetBytes(body, "before").Exists() { // A zero that was given must not mean no bound.
		request.Before = -1
	}
	if filter, err = query.FromURL(url.Values{"filter": {request.Filter}}); err != nil {
		return request, filter, err
	}
	return request, filter, checkDeletion(request, filter)
}

func checkDeletion(request api.Deletion, filter query.Filter) error {
	refuse := func(name, format string, args ...any) error {
		return fault.InFields(fault.Field{Name: name, Message: fmt.Sprintf(format, args...)})
	}
	// A script that puts an empty variable in quotes, or between stars, writes a filter that matches everything.
	isEmpty := !filter.IsSet() || strings.Trim(request.Filter, "\"*() \t\r\n") == ""
	switch mistake := query.LikelyMistake(filter.Notices); {
	case mistake != nil:
		return refuse("filter", "%v", mistake)
	case request.Before < 0 || request.Before > maxSeq:
		return refuse("before", "must be a whole number from 1 to 2^53")
	case request.Seqs == nil && isEmpty && !request.All:
		return refuse("filter", `is empty, which matches every event; add "all":true to delete them all`)
	case request.Seqs == nil:
		return nil
	case filter.IsSet() || request.All || request.Before != 0:
		return refuse("seqs", "cannot be combined with filter, all or before")
	case len(request.Seqs) == 0 || len(request.Seqs) > tasks.MaxSeqs:
		return refuse("seqs", "must list from 1 to %d events; use a filter for more", tasks.MaxSeqs)
	case slices.Min(request.Seqs) < 1 || slices.Max(request.Seqs) > maxSeq:
		return refuse("seqs", "must be whole numbers from 1 to 2^53")
	}
	return nil
}

// checkNegations refuses a filter with a term that is meant to spare events, but spares none or cannot tell which.
func (h *handlers) checkNegations(c echo.Context, filter query.Filter) error {
	if obscured := h.events(c).Obscured(query.And(query.Exclusions(filter.Parsed.Expr()))); obscured != "" {
		message := fmt.Sprintf("excludes %s, which may match what is masked for you; exclude by a field that you can see", obscured)
		return fault.InFields(fault.Field{Name: "filter", Message: message})
	}
	unmatched, err := h.events(c).UnmatchedNegation(c.Request().Context(), filter)
	if unmatched == nil || err != nil {
		return err
	}
	message := fmt.Sprintf("excludes %s, which no stored event matches, so it would spare nothing; ", unmatched.Term)
	if unmatched.Offer != nil {
		message += "you may have meant " + unmatched.Offer.Term
	} else {
		message += "correct that term, or leave it out"
	}
	return fault.InFields(fault.Field{Name: "filter", Message: message})
}

func (h *handlers) clearRejected(c echo.Context) error {
	count, err := h.clearRejectedAndAudit(c)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, api.Deleted{Deleted: count})
}

func (h *handlers) clearRejectedAndAudit(c echo.Context) (int64, error) {
	count, err := h.events(c).ClearRejected(context.WithoutCancel(c.Request().Context()))
	if count > 0 {
		h.audit(c, store.ActionDelete, "the rejected list, with %s", views.Pluralize(count, "request"))
	}
	return count, err
}
