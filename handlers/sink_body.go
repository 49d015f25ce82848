package handlers

import (
	"compress/gzip"
	"errors"
	"io"
	"net/http"
	"strings"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
)

// readSinkBody decompresses at most limit bytes. With an error, it returns what it had read.
func readSinkBody(c echo.Context, limit int64) (string, error) {
	r := c.Request()
	if r.ContentLength > limit {
		return "", errTooLarge("the request", limit).WithHint(hintLargeRequest)
	}
	var source io.Reader = limitedBody(c, limit)
	switch coding := strings.ToLower(strings.Join(r.Header.Values("Content-Encoding"), ", ")); coding {
	case "", "identity", "utf-8", "utf8": // some clients put the character set here
	case "gzip", "x-gzip":
		unzipped, err := gzip.NewReader(source)
		if errors.Is(err, io.EOF) {
			return "", nil
		} else if err != nil {
			return "", fault.New(fault.Invalid, "Content-Encoding says gzip, but the body is not gzip")
		}
		source = gzipErrors{unzipped}
	default:
		return "", fault.New(fault.Unsupported, "the Content-Encoding %q is not supported; use gzip or none", event.Clip(coding, 40))
	}

	body, err := readUpTo(source, r.ContentLength, limit+1)
	switch {
	case int64(len(body)) > limit:
		return body, errTooLarge("the request, once decompressed,", limit).WithHint(hintLargeRequest)
	case fault.Is(err, fault.Invalid):
		return body, err
	case err != nil:
		return body, unreadable(err)
	}
	return body, nil
}

const hintLargeRequest = "Send smaller batches, or raise API_MAX_REQUEST_BYTES."

// readUpTo trusts the expected length only for small bodies, so that a sender cannot claim memory by announcing it.
func readUpTo(source io.Reader, expected, limit int64) (string, error) {
	const trusted = 64 << 10
	var body strings.Builder
	body.Grow(int(min(max(expected, 0), trusted)))
	_, err := io.CopyBuffer(&body, io.LimitReader(source, limit), make([]byte, min(max(expected, 512), 32<<10)))
	return body.String(), err
}

// gzipErrors tells a damaged stream from a request that is too large.
type gzipErrors struct{ io.Reader }

func (g gzipErrors) Read(p []byte) (int, error) {
	n, err := g.Reader.Read(p)
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); err == nil || errors.Is(err, io.EOF) || tooLarge {
		return n, err
	}
	return n, fault.New(fault.Invalid, "the gzip body is damaged or cut off").Because(err)
}
