package handlers

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	"io"
	"net/http"
	"strings"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/api"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/store"
	"cloudevent-player/middleware"
	"cloudevent-player/views"
)

// reject adds a request to the rejected list before the response is sent, and returns the error to respond with.
func (h *handlers) reject(c echo.Context, body string, err error) error {
	failure := fault.From(err)
	h.Ingest.Reject(c.Request().Context(), messageOf(c, body), failure.Kind.Status(), failure)
	return failure
}

// rejectMisdirected adds an event that was sent to the wrong path or with the wrong method to the rejected list, and puts
// the sink's URL in the error's hint. Other requests are not listed, because every user can read the list and a mistyped
// API call may contain secrets.
func (h *handlers) rejectMisdirected(c echo.Context, status int, failure *fault.Error) {
	r := c.Request()
	body := ""
	if r.ContentLength != 0 {
		body = gunzipStart(drain(c, r.Body))
	}
	if !event.LooksLikeEvent(r.Header, body) {
		return
	}
	if h.checkSinkToken(r) != nil {
		body = "" // A body is never kept if the sender lacks the sink's token.
	}
	failure.Hint = "Send events with POST to " + h.site.Sink.URL + "."
	h.Ingest.Reject(r.Context(), messageOf(c, body), status, failure)
}

// gunzipStart decompresses as much of the start of a gzip body as the rejected list keeps. It returns any other body as it is.
func gunzipStart(bodyStart string) string {
	decompressor, err := gzip.NewReader(strings.NewReader(bodyStart))
	if err != nil {
		return bodyStart
	}
	text, _ := io.ReadAll(io.LimitReader(decompressor, store.MaxRejectedBytes+1)) // An incomplete body ends with an error.
	return string(text)
}

// maxRejectedSearchBytes limits the words that each stored body is searched for.
const maxRejectedSearchBytes = 500

func rejectedSearch(c echo.Context, parameter string) (string, error) {
	search := c.QueryParam(parameter)
	if len(search) > maxRejectedSearchBytes {
		return "", errTooLarge("the search", maxRejectedSearchBytes)
	}
	return search, nil
}

func (h *handlers) searchRejected(c echo.Context) ([]store.Rejection, error) {
	search, err := rejectedSearch(c, "search")
	if err != nil {
		return nil, err
	}
	return h.events(c).Rejections(c.Request().Context(), 0, search)
}

func (h *handlers) listRejected(c echo.Context) error {
	rejections, err := h.searchRejected(c)
	if err != nil {
		return err
	}
	list := api.RejectionList{Rejected: make([]api.Rejection, len(rejections))}
	for i, r := range rejections {
		list.Rejected[i] = api.Rejection{
			ID: r.ID, ReceivedAt: r.ReceivedAt.UTC(), Status: r.Status, Reason: r.Reason, Hint: r.Hint,
			Source: r.Source, Type: r.Type, Times: r.Times, BodyCut: r.BodyCut || r.Status == http.StatusUnauthorized,
		}
	}
	return c.JSON(http.StatusOK, list)
}

func (h *handlers) rejectedPage(c echo.Context) error {
	if c.QueryParams().Has("q") { // Ignoring it would list every request as a match.
		return fault.New(fault.Invalid, `there is no parameter "q"; use search instead`)
	}
	version := h.events(c).Version()
	rejections, err := h.searchRejected(c)
	if err != nil {
		return err
	}
	return render(c, http.StatusOK, views.RejectedPage(h.page(c), rejections, c.QueryParam("search"), version))
}

func rejectionID(c echo.Context) (int64, error) {
	id, err := parseWholeNumber("id", c.Param("id"), 0, 0)
	if err != nil {
		return 0, echo.ErrNotFound
	}
	return id, nil
}

func (h *handlers) rejectionOf(c echo.Context) (store.Rejection, error) {
	id, err := rejectionID(c)
	if err != nil {
		return store.Rejection{}, err
	}
	return h.events(c).Rejection(c.Request().Context(), id)
}

func (h *handlers) deleteRejection(c echo.Context) error {
	id, err := rejectionID(c)
	if err != nil {
		return err
	}
	count, err := h.events(c).DeleteRejection(context.WithoutCancel(c.Request().Context()), id)
	if count > 0 {
		h.audit(c, store.ActionDelete, "the rejected request %d", id)
	}
	if err != nil {
		return err
	}
	if isHTMX(c) {
		c.Response().Header().Set("HX-Redirect", h.site.URL("/rejected"))
	}
	return c.JSON(http.StatusOK, api.Deleted{Deleted: count})
}

func (h *handlers) rejectionPage(c echo.Context) error {
	rejection, err := h.rejectionOf(c)
	if err != nil {
		return err
	}
	return render(c, http.StatusOK, views.RejectionPage(h.page(c), rejection))
}

func (h *handlers) rejectionPane(c echo.Context) error {
	rejection, err := h.rejectionOf(c)
	if err != nil {
		return err
	}
	return render(c, http.StatusOK, views.RejectionPane(h.page(c), rejection))
}

func (h *handlers) rejectedFeed(c echo.Context) (feed, error) {
	cursor, err := seqParam(c, "after")
	search, searchErr := rejectedSearch(c, "rejected")
	events := h.events(c)
	return func(ctx context.Context, out *stream) error {
		return follow(ctx, &h.Store.Rejected, 5*updatePause, func() error {
			rejections, err := events.Rejections(ctx, cursor, search)
			if err != nil || len(rejections) == 0 {
				return err
			}
			var html bytes.Buffer
			if err := views.NewRejections(h.site, rejections).Render(ctx, &html); err != nil {
				return err
			}
			cursor = rejections[0].Position
			return out.write(ctx, appendData(appendID(nil, cursor), html.Bytes()))
		})
	}, cmp.Or(middleware.Caller(c).Require(access.ReadRejected), err, searchErr)
}
