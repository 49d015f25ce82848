package handlers

import (
	"bytes"
	"context"
	"fmt"
	"time"

	"github.com/a-h/templ"
	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/wait"
	"cloudevent-player/middleware"
	"cloudevent-player/views"
)

// pageStream serves all of a page's live updates on one connection, because browsers allow only a few.
// The query parameters name the parts of the page to update.
func (h *handlers) pageStream(c echo.Context) error {
	current := h.currentEvents(c) // This also creates the reader, which the feeds share.
	version, hash := middleware.ReaderVersion(c), accessHash(middleware.Caller(c))
	// A list or a timeline has its own store and cleared, because it can be loaded later than its page.
	for parameter, latest := range map[string]string{
		"version": h.pageVersion(c), "store": version, "cleared": fmt.Sprint(h.clearMark(c)),
	} {
		if shown := c.QueryParam(parameter); shown != "" && shown != latest {
			return reloadPage(c)
		}
	}
	if c.QueryParams().Has("events") || c.QueryParams().Has("timeline") {
		if err := h.events(c).Err(); err != nil {
			return err // The stream has not begun, so the error can still be a status.
		}
	}
	var feeds []feed
	for _, part := range []struct {
		parameter string
		open      func(echo.Context) (feed, error)
	}{
		{"events", h.rowsFeed},
		{"events", h.countFeed},
		{"histogram", h.histogramFeed},
		{"timeline", h.timelineFeed},
		{"rejected", h.rejectedFeed},
		{"task", h.taskCardsFeed},
		{"recent", h.recentTasksFeed},
		{"tasks", h.taskListFeed},
		{"banner", h.bannerFeed},
		{"policy-banner", h.policyBannerFeed},
		{"source-notice", h.sourceNoticeFeed},
		{"sources", h.sourcesFeed},
		{"stats", h.statsFeed},
		{"audit", h.auditFeed},
		{"log", h.logLinesFeed},
	} {
		if !c.QueryParams().Has(part.parameter) {
			continue
		}
		partFeed, err := part.open(c)
		if err != nil {
			return err
		}
		feeds = append(feeds, partFeed)
	}
	return h.serveStreamWhile(c, func(ctx context.Context) bool {
		events, _ := current.get(ctx)
		return events.Version() == version && current.accessHash() == hash
	}, append(feeds, endWhenOutdated)...)
}

// endWhenOutdated ends a quiet stream whose page is outdated. The page then connects again, and is told to reload.
func endWhenOutdated(ctx context.Context, out *stream) error {
	for ctx.Err() == nil && out.isCurrent(ctx) {
		wait.Pause(ctx, time.Second)
	}
	return errStreamEnded
}

// policyBannerFeed looks once a second, which is as often as the policy file is read.
func (h *handlers) policyBannerFeed(c echo.Context) (feed, error) {
	return func(ctx context.Context, out *stream) error {
		var sender changedHTMLSender
		for ctx.Err() == nil {
			if err := sender.send(ctx, out, views.PolicyBannerUpdate(h.Authorizer.ReloadFailure())); err != nil {
				return err
			}
			wait.Pause(ctx, time.Second)
		}
		return ctx.Err()
	}, middleware.Caller(c).Require(access.Administer)
}

// renderOnChange returns a feed that renders a part of a page again after each change.
func renderOnChange(changed *wait.Signal, pause time.Duration, part func(context.Context) (templ.Component, error)) feed {
	return func(ctx context.Context, out *stream) error {
		var sender changedHTMLSender
		return follow(ctx, changed, pause, func() error {
			component, err := part(ctx)
			if err != nil {
				return err
			}
			return sender.send(ctx, out, component)
		})
	}
}

// changedHTMLSender sends a part of a page only if its HTML differs from what was sent last.
type changedHTMLSender struct{ lastSent []byte }

func (s *changedHTMLSender) send(ctx context.Context, out *stream, component templ.Component) error {
	var html bytes.Buffer
	if err := component.Render(ctx, &html); err != nil || bytes.Equal(html.Bytes(), s.lastSent) {
		return err
	}
	s.lastSent = html.Bytes()
	return out.write(ctx, appendData(nil, s.lastSent))
}
