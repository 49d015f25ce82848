package handlers

import (
	"bufio"
	"compress/gzip"
	"errors"
	"io"
	"net/http"
	"strings"
	"time"
	"unsafe"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/store"
)

const (
	hintLargeRequest = "Send smaller batches, or raise API_MAX_REQUEST_BYTES."
	drainTimeout     = 300 * time.Millisecond
	// smallBodyBytes is the most that is allocated before a body arrives, so that a large Content-Length alone uses
	// little memory.
	smallBodyBytes = 64 << 10
)

// readSinkBody reads and decompresses a body of at most limit bytes.
// On an error it also returns the start of the body, for the rejected list.
func readSinkBody(c echo.Context, limit int64, budgeted *budgetedReader) (string, error) {
	r := c.Request()
	if r.ContentLength > limit {
		return drain(c, r.Body), errTooLarge("the request", limit).WithHint(hintLargeRequest)
	}
	if r.ContentLength > 0 && r.ContentLength <= smallBodyBytes && r.Header["Content-Encoding"] == nil {
		return readExactly(r.Body, r.ContentLength)
	}
	source := fault.Explain(limitedBody(c, limit), bodyReadError)
	switch encoding := strings.ToLower(strings.Join(r.Header.Values("Content-Encoding"), ", ")); encoding {
	case "", "identity", "utf-8", "utf8": // Some clients put the character set here.
	case "gzip", "x-gzip":
		buffered := bufio.NewReader(source)
		if start, _ := buffered.Peek(2); string(start) != "\x1f\x8b" && r.ContentLength != 0 {
			return drain(c, buffered), fault.New(fault.Invalid, "Content-Encoding says gzip, but the body is not gzip")
		}
		unzipped, err := gzip.NewReader(buffered)
		if errors.Is(err, io.EOF) {
			return "", nil
		} else if err != nil {
			return "", gzipError(err)
		}
		source = fault.Explain(unzipped, gzipError)
	default:
		return drain(c, source),
			fault.New(fault.Unsupported, "the Content-Encoding %q is not supported; use gzip or none", event.Clip(encoding, 40))
	}

	budgeted.source = source
	body, err := readUpTo(budgeted, r.ContentLength, limit+1)
	if int64(len(body)) > limit {
		err = errTooLarge("the request, once decompressed,", limit).WithHint(hintLargeRequest)
	}
	if err != nil {
		// Copy the start, so that the rest can be freed while the request is drained.
		body = strings.Clone(body[:min(len(body), store.MaxRejectedBytes+1)])
		budgeted.release()
		drain(c, r.Body)
	}
	return body, err
}

func readExactly(source io.Reader, length int64) (string, error) {
	body := make([]byte, length)
	if read, err := io.ReadFull(source, body); err != nil {
		return string(body[:read]), bodyReadError(err)
	}
	return unsafe.String(&body[0], length), nil //nolint:gosec // nothing else refers to these bytes
}

func readUpTo(source io.Reader, expected, limit int64) (string, error) {
	var body strings.Builder
	body.Grow(int(min(max(expected, 0), smallBodyBytes)))
	_, err := io.CopyBuffer(&body, io.LimitReader(source, limit), make([]byte, min(max(expected, 512), 32<<10)))
	return body.String(), err
}

// drain reads and discards the body of a rejected request for at most drainTimeout, and returns the start of it.
// Many clients see only a broken connection if the server responds before they have sent everything.
func drain(c echo.Context, body io.Reader) string {
	control := http.NewResponseController(c.Response())
	expectsContinue := c.Request().Header.Get("Expect") != ""
	if expectsContinue || control.SetReadDeadline(time.Now().Add(drainTimeout)) != nil {
		return ""
	}
	start, _ := readUpTo(body, 0, store.MaxRejectedBytes+1)
	// Clear the deadline. Otherwise it would later cancel the connection's context, and with it the next request.
	if _, err := io.Copy(io.Discard, body); err != nil || control.SetReadDeadline(time.Time{}) != nil {
		c.Response().Header().Set("Connection", "close")
	}
	return start
}

func gzipError(err error) *fault.Error {
	return fault.New(fault.Invalid, "the gzip body is damaged or truncated").Because(err)
}
