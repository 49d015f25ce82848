package handlers

import (
	"bufio"
	"encoding/json"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"time"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/ingest"
	"cloudevent-player/internal/store"
	"cloudevent-player/middleware"
	"cloudevent-player/views"
)

// importTimeout is how long the upload of a file may take.
const importTimeout = 15 * time.Minute

func (h *handlers) importEvents(c echo.Context) error {
	count, err := h.importUpload(c, func(ingest.Progress) {})
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, api.Imported{Count: count})
}

// importWithProgress handles an upload from the page.
// It writes a line of JSON for each step, and the result as the last line.
func (h *handlers) importWithProgress(c echo.Context) error {
	type progressLine struct {
		ingest.Progress
		Imported *int   `json:"imported,omitempty"`
		Detail   string `json:"detail,omitempty"`
		Hint     string `json:"hint,omitempty"`
	}
	out := json.NewEncoder(c.Response())
	c.Response().Header().Set("Content-Type", "application/x-ndjson")
	c.Response().Header().Set("X-Accel-Buffering", "no")
	count, err := h.importUpload(c, func(progress ingest.Progress) {
		if out.Encode(progressLine{Progress: progress}) == nil {
			c.Response().Flush()
		}
	})
	switch {
	case err == nil:
		return out.Encode(progressLine{Imported: &count})
	case c.Response().Committed && !fault.Is(err, fault.Internal):
		return out.Encode(progressLine{Detail: fault.From(err).Message, Hint: fault.From(err).Hint})
	}
	return err
}

func (h *handlers) importUpload(c echo.Context, report func(ingest.Progress)) (int, error) {
	caller := middleware.Caller(c)
	limits, err := h.Authorizer.Authorize(c.Request().Context(), caller, "")
	caller.Limits = limits
	limit := limits.MaxStoredBytes
	tooLarge := fault.New(fault.TooLarge, "the file is larger than your max_stored_bytes limit of %s", views.Size(limit))
	if err == nil && c.Request().ContentLength > limit {
		err = tooLarge
	}
	if err != nil {
		drain(c, c.Request().Body)
		return 0, err
	}
	control := http.NewResponseController(c.Response())
	deadline := time.Now().Add(importTimeout)
	if err := control.SetReadDeadline(deadline); err != nil {
		return 0, err
	}
	// Progress lines are still written after the upload has ended.
	if err := control.SetWriteDeadline(deadline.Add(importTimeout)); err != nil {
		return 0, err
	}

	file, err := uploadedFile(c.Request().Header, limitedBody(c, limit))
	if err != nil {
		return 0, err
	}
	explainReadError := func(err error) *fault.Error {
		if failure := bodyReadError(err); failure.Kind != fault.TooLarge {
			return failure
		}
		return tooLarge
	}
	count, err := h.Ingest.Import(c.Request().Context(), fault.Explain(file, explainReadError), caller, report)
	// Renew the deadline, so that the client gets the result however long the import took.
	_ = control.SetWriteDeadline(time.Now().Add(writeTimeout))
	if count > 0 {
		h.audit(c, store.ActionImport, "%s", views.Pluralize(count, "event"))
	}
	return count, err
}

// uploadedFile returns the request body or, for a multipart form such as curl -F sends, the form's first file.
func uploadedFile(header http.Header, body io.Reader) (io.Reader, error) {
	buffered := bufio.NewReader(body)
	start, _ := buffered.Peek(2) // The next read returns the same error.
	mediaType, parameters, _ := mime.ParseMediaType(header.Get("Content-Type"))
	if mediaType != "multipart/form-data" || string(start) != "--" {
		return buffered, nil
	}
	form := multipart.NewReader(buffered, parameters["boundary"])
	for {
		part, err := form.NextPart()
		if err != nil {
			return nil, fault.New(fault.Invalid, "the form has no file")
		}
		if part.FileName() != "" {
			return part, nil
		}
	}
}
