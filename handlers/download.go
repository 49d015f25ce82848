package handlers

import (
	"bufio"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/labstack/echo/v4"
)

const (
	// pieceBytes is as much of a stream or a download as goes out at once, and writeTimeout how long a reader may take over it.
	pieceBytes   = 64 << 10
	writeTimeout = 30 * time.Second
)

// attach makes the response a file that cannot run as a page. The name must need no escaping.
func attach(c echo.Context, name string) {
	header := c.Response().Header()
	header.Set("Content-Disposition", `attachment; filename="`+name+`"`)
	header.Set("Content-Security-Policy", "default-src 'none'; sandbox")
}

// newDownload is for an answer that may be long, and must be flushed at its end.
// Until the first piece is out, a failure can still be answered as one.
func newDownload(c echo.Context, contentType string) *bufio.Writer {
	c.Response().Header().Set("Content-Type", contentType)
	return bufio.NewWriterSize(piecewise{c.Response()}, pieceBytes)
}

// sendWhole sends a text that may be long without copying it, so a reader who stalls costs no more than a piece.
func sendWhole(c echo.Context, contentType, text string) error {
	c.Response().Header().Set("Content-Length", strconv.Itoa(len(text)))
	out := newDownload(c, contentType)
	_, _ = out.WriteString(text) // Flush repeats the error
	return out.Flush()
}

// piecewise gives each piece its own deadline, so a slow line can take an answer of any length.
type piecewise struct{ response *echo.Response }

func (p piecewise) Write(bytes []byte) (written int, err error) {
	for piece := range slices.Chunk(bytes, pieceBytes) {
		if err := http.NewResponseController(p.response).SetWriteDeadline(time.Now().Add(writeTimeout)); err != nil {
			return written, err
		}
		n, err := p.response.Write(piece)
		if written += n; err != nil {
			return written, err
		}
	}
	return written, nil
}
