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
	// chunkBytes is the most that a stream or a download writes at once.
	chunkBytes = 64 << 10
	// writeTimeout is how long a client may take to receive one chunk.
	writeTimeout = 30 * time.Second
)

// setAttachmentHeaders makes the browser save the response as a file and never run it as a page.
// The name must not need escaping.
func setAttachmentHeaders(c echo.Context, name string) {
	header := c.Response().Header()
	header.Set("Content-Disposition", `attachment; filename="`+name+`"`)
	header.Set("Content-Security-Policy", "default-src 'none'; sandbox")
}

// newDownload returns a buffered writer for a response that may be long. The caller must flush it.
// Until the first chunk is written, the handler can still respond with an error.
func newDownload(c echo.Context, contentType string) *bufio.Writer {
	c.Response().Header().Set("Content-Type", contentType)
	return bufio.NewWriterSize(deadlineWriter{c.Response()}, chunkBytes)
}

// sendText sends a text that may be long without copying it, so a stalled client costs only one chunk of extra memory.
func sendText(c echo.Context, contentType, text string) error {
	c.Response().Header().Set("Content-Length", strconv.Itoa(len(text)))
	out := newDownload(c, contentType)
	_, _ = out.WriteString(text) // Flush repeats the error.
	return out.Flush()
}

// deadlineWriter sets a new write deadline for each chunk, so a slow connection can receive a response of any length.
type deadlineWriter struct{ response *echo.Response }

func (w deadlineWriter) Write(data []byte) (written int, err error) {
	for chunk := range slices.Chunk(data, chunkBytes) {
		if err := http.NewResponseController(w.response).SetWriteDeadline(time.Now().Add(writeTimeout)); err != nil {
			return written, err
		}
		n, err := w.response.Write(chunk)
		written += n
		if err != nil {
			return written, err
		}
	}
	return written, nil
}
