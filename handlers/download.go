package handlers

import (
	"net/http"
	"time"

	"github.com/labstack/echo/v4"
)

// writeTimeout is how long a reader may take over one write of a stream or a download.
const writeTimeout = 30 * time.Second

// attach makes the response a file that cannot run as a page. The name must need no escaping.
func attach(c echo.Context, name string) {
	header := c.Response().Header()
	header.Set("Content-Disposition", `attachment; filename="`+name+`"`)
	header.Set("Content-Security-Policy", "default-src 'none'; sandbox")
}

// download writes a long answer in pieces. Until the first is out, a failure can still be answered as one.
type download struct {
	response *echo.Response
	buffer   []byte
}

func newDownload(c echo.Context, contentType string) *download {
	c.Response().Header().Set("Content-Type", contentType)
	return &download{response: c.Response()}
}

func (d *download) Write(p []byte) (int, error) {
	d.buffer = append(d.buffer, p...)
	return len(p), d.flushIfFull()
}

func (d *download) flushIfFull() error {
	if len(d.buffer) < 64<<10 {
		return nil
	}
	return d.flush()
}

func (d *download) flush() error {
	if err := http.NewResponseController(d.response).SetWriteDeadline(time.Now().Add(writeTimeout)); err != nil {
		return err
	}
	_, err := d.response.Write(d.buffer)
	d.buffer = emptied(d.buffer)
	return err
}

// emptied keeps a buffer for the next write, unless a large event has made it large.
func emptied(buffer []byte) []byte {
	if cap(buffer) > 256<<10 {
		return nil
	}
	return buffer[:0]
}
