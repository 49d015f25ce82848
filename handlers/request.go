package handlers

import (
	"errors"
	"io"
	"net/http"
	"net/url"
	"os"
	"strconv"

	"github.com/dustin/go-humanize"
	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/fault"
)

// wholeNumber reads a parameter from least up. An absent one is the fallback.
func wholeNumber(name, text string, fallback, least int64) (int64, error) {
	if text == "" {
		return fallback, nil
	}
	number, err := strconv.ParseInt(text, 10, 64)
	if err != nil || number < least || number > maxSeq {
		return 0, fault.New(fault.Invalid, "%s must be a whole number from %d to 2^53", name, least)
	}
	return number, nil
}

// maxSeq leaves room for arithmetic, and is exact in JavaScript.
const maxSeq = 1 << 53

// seqParam returns 0 for an absent parameter.
func seqParam(c echo.Context, name string) (int64, error) {
	return wholeNumber(name, c.QueryParam(name), 0, 0)
}

// limitedBody returns the request's body, which fails beyond limit bytes.
func limitedBody(c echo.Context, limit int64) io.ReadCloser {
	return http.MaxBytesReader(c.Response().Writer, c.Request().Body, limit)
}

// formOf reads a form of at most limit bytes.
func formOf(c echo.Context, limit int64) (url.Values, error) {
	r := c.Request()
	r.Body = limitedBody(c, limit)
	if err := r.ParseForm(); err != nil {
		return nil, unreadable(err)
	}
	return r.PostForm, nil
}

// smallForm is the limit of a form that holds no event.
const smallForm = 128 << 10

func bodyOf(c echo.Context, limit int64) ([]byte, error) {
	body, err := io.ReadAll(limitedBody(c, limit))
	if err != nil {
		return nil, unreadable(err)
	}
	return body, nil
}

func errTooLarge(what string, limit int64) *fault.Error {
	return fault.New(fault.TooLarge, "%s is larger than the limit of %s", what, humanize.IBytes(uint64(max(limit, 0))))
}

// unreadable says why a body could not be read.
func unreadable(err error) *fault.Error {
	if tooLarge, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return errTooLarge("the request", tooLarge.Limit)
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return fault.New(fault.Invalid, "the body did not arrive in the time allowed: 1 minute, or 15 minutes for an import")
	}
	return fault.New(fault.Invalid, "the body could not be read to its end").Because(err)
}
