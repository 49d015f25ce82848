package handlers

import (
	"net/http"
	"net/url"
	"slices"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/diff"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
	"cloudevent-player/views"
)

// comparePage compares the events a and b. Without a, it compares b with the previous event of its subject.
func (h *handlers) comparePage(c echo.Context) error {
	seqA, err := seqParam(c, "a")
	if err != nil {
		return err
	}
	seqB, err := seqParam(c, "b")
	if err != nil {
		return err
	}
	if seqB == 0 {
		return fault.New(fault.Invalid, "b must be the seq of an event").WithHint("Click Select above the list, and choose two events.")
	}
	ctx := c.Request().Context()
	var comparison views.Comparison
	if comparison.B, err = h.events(c).Get(ctx, seqB); err != nil {
		return err
	}
	if seqA == 0 {
		if seqA, err = h.previousOfSubject(c, comparison.B); err != nil {
			return err
		}
	}
	if seqA != 0 {
		if comparison.A, err = h.events(c).Get(ctx, seqA); err != nil {
			return err
		}
		comparison.Attributes = diff.Attributes(&comparison.A.Event, &comparison.B.Event)
		comparison.Data = diff.Data(comparison.A.Readable(), comparison.B.Readable())
	}
	return render(c, http.StatusOK, views.ComparePage(h.page(c), comparison))
}

// previousOfSubject returns the seq of the last event with the same subject that arrived earlier, or 0.
func (h *handlers) previousOfSubject(c echo.Context, record *event.Record) (int64, error) {
	if record.Subject == "" || slices.Contains(record.Masked, "subject") {
		return 0, nil
	}
	filter, err := query.FromURL(url.Values{"subject": {record.Subject}})
	if err != nil {
		return 0, err
	}
	return h.events(c).WithCleared().First(c.Request().Context(), reader.Span{Before: record.Seq, NewestFirst: true}, filter)
}
