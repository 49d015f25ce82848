// Package handlers serves HTTP requests, with a file for each feature. routes.go lists every route and its permission.
package handlers

import (
	"log/slog"
	"net/http"
	"net/url"
	"sync"
	"time"

	"github.com/labstack/echo/v4"
	"golang.org/x/sync/semaphore"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/config"
	"cloudevent-player/internal/identity"
	"cloudevent-player/internal/ingest"
	"cloudevent-player/internal/live"
	"cloudevent-player/internal/metrics"
	"cloudevent-player/internal/payload"
	"cloudevent-player/internal/reader"
	"cloudevent-player/internal/schema"
	"cloudevent-player/internal/secret"
	"cloudevent-player/internal/sources"
	"cloudevent-player/internal/store"
	"cloudevent-player/middleware"
	"cloudevent-player/static"
	"cloudevent-player/tasks"
	"cloudevent-player/views"
)

// Dependencies holds the configuration and the services that the handlers use.
type Dependencies struct {
	Config     config.Config
	PublicURL  *url.URL
	Version    string
	Store      *store.Store
	Events     *reader.Source
	Ingest     *ingest.Service
	Schemas    *schema.Current
	Payloads   *payload.Schemas
	Sources    *sources.Manager
	Identity   *identity.Service
	Authorizer *access.Authorizer
	Metrics    *metrics.Metrics
	LogLines   *live.Lines
	StartedAt  time.Time
	Tasks      *tasks.Manager
	Streams    *live.Streams
	Logger     *slog.Logger
	Secrets    *secret.Masker
}

type handlers struct {
	Dependencies
	site views.Site
	rows rowCache
	budgets
}

// budgets limit the memory of the whole process, so the routers of all sub-paths share them.
type budgets struct {
	bodies    *semaphore.Weighted
	responses *responseBudget
}

// maxPrefixes limits the number of cached routers. Each sub-path that a proxy sends needs its own router.
const maxPrefixes = 16

// New returns the player's HTTP interface.
func New(deps Dependencies) (http.Handler, error) {
	shared := budgets{newBodyBudget(deps.Config.Sink.MaxRequestBytes), newResponseBudget()}
	rootRouter, err := newRouter(deps, shared)
	proxies := middleware.Proxies(deps.Config.TrustedProxies)
	if err != nil || len(proxies) == 0 || deps.PublicURL.Path != "" {
		return rootRouter, err
	}

	var mu sync.Mutex
	routers := map[string]http.Handler{}
	routerFor := func(prefix string) http.Handler {
		mu.Lock()
		defer mu.Unlock()
		if routers[prefix] == nil {
			if len(routers) == maxPrefixes {
				clear(routers)
			}
			publicURL := *deps.PublicURL
			publicURL.Path = prefix
			prefixed := deps
			prefixed.PublicURL = &publicURL
			prefixed.Identity = deps.Identity.At(&publicURL)
			routers[prefix], _ = newRouter(prefixed, shared) // This cannot fail, since only the path differs from rootRouter.
		}
		return routers[prefix]
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if prefix := proxies.Prefix(r); prefix != "" && config.IsSubPath(prefix) {
			routerFor(prefix).ServeHTTP(w, r)
		} else {
			rootRouter.ServeHTTP(w, r)
		}
	}), nil
}

func newRouter(deps Dependencies, shared budgets) (http.Handler, error) {
	assets, err := static.Version()
	if err != nil {
		return nil, err
	}
	guard, err := middleware.NewGuard(deps.Identity, deps.Authorizer, deps.Events, deps.PublicURL)
	if err != nil {
		return nil, err
	}
	h := &handlers{Dependencies: deps, budgets: shared, site: views.Site{
		Title: deps.Config.Title, Version: deps.Version, Base: deps.PublicURL.Path, Assets: assets,
		Sink:        views.Sink{URL: deps.PublicURL.String() + SinkPath, NeedsToken: deps.Config.Sink.Token != ""},
		HasProvider: deps.Identity.HasProvider(), OffersLogin: deps.Identity.OffersLogin(),
	}}

	e := echo.New()
	e.HTTPErrorHandler = h.handleError
	e.IPExtractor = middleware.Proxies(deps.Config.TrustedProxies).ClientAddress
	e.Use(middleware.RequestID, middleware.SecurityHeaders, middleware.Log(deps.Logger, deps.Metrics))
	var sections []string
	for _, route := range h.routes() {
		handle, section := route.handle, middleware.Section(route.path)
		if isAPISection(section) {
			handle = middleware.RefuseUnknownParameters(handle)
		}
		// The sink and the public routes take no filter, and other systems add their own parameters to those URLs.
		if route.permission != access.Publish && route.permission != access.Public {
			handle = middleware.RefuseMalformedQuery(handle)
		}
		e.Add(route.method, route.path, handle, guard.Require(route.permission))
		sections = append(sections, section)
	}
	if h.site.Base != "" {
		e.Pre(middleware.StripBase(h.site.Base, sections))
	}
	return e, nil
}

// isAPISection reports whether the first segment of a path is for programs and not for the pages.
func isAPISection(section string) bool { return section == "api" || section == "stream" }
