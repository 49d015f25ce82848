package handlers

import (
	"bytes"
	"context"
	"net/http"

	"github.com/a-h/templ"
	"github.com/labstack/echo/v4"
)

// pageStream is a page's one connection, since browsers allow few. Its parameters name the parts that are live.
func (h *handlers) pageStream(c echo.Context) error {
	if shown := c.QueryParam("store"); shown != "" && shown != h.Store.Log.ID {
		// The page's seqs mean nothing in this store.
		c.Response().Header().Set("HX-Refresh", "true")
		return c.NoContent(http.StatusNoContent)
	}
	var feeds []feed
	for _, part := range []struct {
		parameter string
		open      func(echo.Context) (feed, error)
	}{
		{"events", h.rowsFeed},
		{"rejected", h.rejectedFeed},
		{"task", h.runsFeed},
		{"tasks", h.taskListFeed},
	} {
		if !c.QueryParams().Has(part.parameter) {
			continue
		}
		opened, err := part.open(c)
		if err != nil {
			return err
		}
		feeds = append(feeds, opened)
	}
	return h.serveStream(c, feeds...)
}

// lastHTML sends a part of a page only when it has changed.
type lastHTML struct{ html []byte }

func (l *lastHTML) send(ctx context.Context, out *stream, component templ.Component) error {
	var html bytes.Buffer
	if err := component.Render(ctx, &html); err != nil || bytes.Equal(html.Bytes(), l.html) {
		return err
	}
	l.html = html.Bytes()
	return out.write(ctx, appendData(nil, l.html))
}
