// Package handlers answers HTTP requests, with a file for each feature. routes.go lists every route and its permission.
package handlers

import (
	"log/slog"
	"net/http"
	"net/url"
	"time"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/config"
	"cloudevent-player/internal/identity"
	"cloudevent-player/internal/importer"
	"cloudevent-player/internal/live"
	"cloudevent-player/internal/metrics"
	"cloudevent-player/internal/store"
	"cloudevent-player/middleware"
	"cloudevent-player/static"
	"cloudevent-player/tasks"
	"cloudevent-player/views"
)

// Parts is what the handlers work with.
type Parts struct {
	Config     config.Config
	PublicURL  *url.URL
	Version    string
	Store      *store.Store
	Identity   *identity.Service
	Authorizer *access.Authorizer
	Metrics    *metrics.Metrics
	LogLines   *live.Lines
	StartedAt  time.Time
	Tasks      *tasks.Manager
	Streams    *live.Streams
	Logger     *slog.Logger
}

type handlers struct {
	Parts
	site     views.Site
	rows     rowCache
	importer *importer.Importer
}

// New returns the player's HTTP interface.
func New(parts Parts) (http.Handler, error) {
	assets, err := static.Version()
	if err != nil {
		return nil, err
	}
	guard, err := middleware.NewGuard(parts.Identity, parts.Authorizer, parts.PublicURL)
	if err != nil {
		return nil, err
	}
	h := &handlers{Parts: parts, site: views.Site{
		Title: parts.Config.Title, Version: parts.Version, Base: parts.PublicURL.Path, Assets: assets,
		Sink:        views.Sink{URL: parts.PublicURL.String() + SinkPath, NeedsToken: parts.Config.Sink.Token != ""},
		HasProvider: parts.Identity.HasProvider(), OffersLogin: parts.Identity.OffersLogin(),
	}}

	// An export writes bytes in Base64, so an event in a file may be larger than its request was.
	h.importer = importer.New(parts.Store, 2*int(parts.Config.Sink.MaxRequestBytes))

	e := echo.New()
	e.HTTPErrorHandler, e.IPExtractor = h.answerError, echo.ExtractIPDirect()
	if h.site.Base != "" {
		e.Pre(middleware.StripBase(h.site.Base))
	}
	e.Use(middleware.RequestID, middleware.SecurityHeaders, middleware.Log(parts.Logger, parts.Metrics))
	for _, route := range h.routes() {
		e.Add(route.method, route.path, route.handle, guard.Require(route.permission))
	}
	return e, nil
}
