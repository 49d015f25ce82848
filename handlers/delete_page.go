package handlers

import (
	"cmp"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
	"cloudevent-player/middleware"
	"cloudevent-player/tasks"
	"cloudevent-player/views"
)

// pageDeletion is the events that the confirmation page has counted.
type pageDeletion struct {
	seqsText string
	seqs     []int64
	filter   query.Filter
	// span leaves out what Clear Storage hides, and what arrived after the count.
	span reader.Span
}

// parseChoice reads seqs or a filter. It refuses other parameters, since without a mistyped one every event would match.
func parseChoice(values url.Values) (d pageDeletion, err error) {
	if d.filter, err = query.FromURL(values); err != nil {
		return d, err
	}
	if err := middleware.CheckParameters(values, append(query.Parameters(), "seqs")); err != nil {
		return d, err
	}
	if d.filter.Slides() { // The range must not move between the count and the deletion.
		fixed, now := d.filter.Values(), d.filter.FixedAt(time.Now())
		fixed.Set("from", now.From.UTC().Format(time.RFC3339Nano))
		if !now.To.IsZero() {
			fixed.Set("to", now.To.UTC().Format(time.RFC3339Nano))
		}
		fixed.Del("last")
		if d.filter, err = query.FromURL(fixed); err != nil {
			return d, err
		}
	}
	if values.Has("seqs") {
		d.seqsText = values.Get("seqs")
		if d.seqs, err = tasks.ParseSeqs(d.seqsText); err != nil {
			return d, fault.New(fault.Invalid, "seqs %s", err)
		}
	}
	return d, checkDeletion(api.Deletion{Seqs: d.seqs, All: d.seqs == nil}, d.filter)
}

// fields returns the form that confirms the deletion. The choice is URL-encoded, because a browser changes the line ends
// in a form's values. It starts with a question mark, so that a missing field is never taken for an empty filter.
func (d pageDeletion) fields(count int64) url.Values {
	choice := d.filter.Values()
	if d.seqs != nil {
		choice.Set("seqs", d.seqsText)
	}
	return url.Values{
		"choice": {"?" + choice.Encode()}, "count": {fmt.Sprint(count)},
		"after": {fmt.Sprint(d.span.After)}, "before": {fmt.Sprint(d.span.Before)},
	}
}

func parseConfirmation(form url.Values) (d pageDeletion, count int64, err error) {
	after, afterErr := strconv.ParseInt(form.Get("after"), 10, 54)
	before, beforeErr := strconv.ParseInt(form.Get("before"), 10, 54)
	count, countErr := strconv.ParseInt(form.Get("count"), 10, 54)
	encoded, hasChoice := strings.CutPrefix(form.Get("choice"), "?")
	choice, choiceErr := url.ParseQuery(encoded)
	if cmp.Or(afterErr, beforeErr, countErr, choiceErr) != nil || !hasChoice || after < 0 || before < 1 {
		return d, 0, fault.New(fault.Invalid, "the confirmation is incomplete; start again from the list")
	}
	d, err = parseChoice(choice)
	d.span = reader.Span{After: after, Before: before}
	return d, count, err
}

func (h *handlers) deletePage(c echo.Context) error {
	if c.QueryParams().Has("deleted") {
		return h.deletedPage(c)
	}
	d, err := parseChoice(c.QueryParams())
	if err == nil {
		err = h.checkNegations(c, d.filter)
	}
	if err != nil {
		return h.refuseDeletion(c, err)
	}
	d.span = reader.Span{After: h.events(c).ClearedUpTo(), Before: h.Events.Extent().Newest + 1}
	count, err := h.countDeletion(c, d)
	if err != nil {
		return err
	}
	return h.renderDeletion(c, http.StatusOK, d, d.view(count))
}

// renderDeletion adds the number of matches that Clear Storage hides, which the deletion keeps.
func (h *handlers) renderDeletion(c echo.Context, status int, d pageDeletion, view views.Deletion) (err error) {
	if view.Spared, err = h.events(c).Spared(c.Request().Context(), d.span, d.filter); err != nil {
		return err
	}
	if view.Undecoded, err = h.events(c).Undecoded(c.Request().Context(), d.span, d.filter); err != nil {
		return err
	}
	if d.seqs == nil && d.span.After > 0 {
		d.span = reader.Span{Before: d.span.After + 1}
		if view.Cleared, err = h.countDeletion(c, d); err != nil {
			return err
		}
	}
	return render(c, status, views.DeletePage(h.page(c), view))
}

func (h *handlers) countDeletion(c echo.Context, d pageDeletion) (int64, error) {
	return h.events(c).WithCleared().Delete(c.Request().Context(), d.span, d.filter, d.seqs, true)
}

func (d pageDeletion) view(count int64) views.Deletion {
	return views.Deletion{Seqs: d.seqsText, Filter: d.filter, Count: count, Fields: d.fields(count)}
}

func (h *handlers) submitDeletion(c echo.Context) error {
	form, err := readForm(c, maxDeleteBody)
	if err != nil {
		return err
	}
	d, confirmed, err := parseConfirmation(form)
	if err == nil {
		err = h.checkNegations(c, d.filter)
	}
	if err != nil {
		return h.refuseDeletion(c, err)
	}
	count, err := h.countDeletion(c, d)
	if err != nil {
		return err
	}
	if count > confirmed { // The caller's limits may have been widened meanwhile.
		again := d.view(count)
		again.HasGrown = true
		return h.renderDeletion(c, http.StatusConflict, d, again)
	}
	if count, err = h.deleteAndAudit(c, d.span, d.filter, d.seqs); err != nil {
		return err
	}
	return c.Redirect(http.StatusSeeOther, h.site.URL(fmt.Sprint("/delete?deleted=", count)))
}

func (h *handlers) deletedPage(c echo.Context) error {
	count, err := seqParam(c, "deleted")
	if err != nil {
		return err
	}
	return render(c, http.StatusOK, views.DeletedPage(h.page(c), count))
}

// refuseDeletion shows a mistake in the choice of events on the Delete page itself.
func (h *handlers) refuseDeletion(c echo.Context, err error) error {
	failure := fault.From(err)
	if failure.Kind != fault.Invalid && failure.Kind != fault.BadFields {
		return err
	}
	reason := failure.Message
	if len(failure.Fields) > 0 {
		reason = failure.Fields[0].Name + " " + failure.Fields[0].Message
	}
	return render(c, failure.Kind.Status(), views.DeleteRefusedPage(h.page(c), reason))
}

func (h *handlers) clearRejectedPage(c echo.Context) error {
	rejections, err := h.events(c).Rejections(c.Request().Context(), 0, "")
	if err != nil {
		return err
	}
	return render(c, http.StatusOK, views.ClearRejectedPage(h.page(c), len(rejections)))
}

func (h *handlers) submitClearRejected(c echo.Context) error {
	if _, err := h.clearRejectedAndAudit(c); err != nil {
		return err
	}
	return c.Redirect(http.StatusSeeOther, h.site.URL("/rejected"))
}
