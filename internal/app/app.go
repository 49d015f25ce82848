// Package app puts the player's parts together, and starts and stops them in order.
// It is separate from main so that tests can run the real program inside their own process.
package app

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/url"
	"os"
	"os/signal"
	"runtime/debug"
	"sync"
	"syscall"
	"time"

	"cloudevent-player/handlers"
	"cloudevent-player/internal/access"
	"cloudevent-player/internal/config"
	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/eventlog"
	"cloudevent-player/internal/gauges"
	"cloudevent-player/internal/identity"
	"cloudevent-player/internal/ingest"
	"cloudevent-player/internal/live"
	"cloudevent-player/internal/metrics"
	"cloudevent-player/internal/payload"
	"cloudevent-player/internal/reader"
	"cloudevent-player/internal/schema"
	"cloudevent-player/internal/secret"
	"cloudevent-player/internal/store"
	"cloudevent-player/tasks"
)

const shutdownTime = 10 * time.Second

// Player is a server that has bound its address and opened its store, and is ready to serve.
type Player struct {
	// PublicURL is where browsers reach the player, and LocalURL is where this machine reaches it.
	PublicURL, LocalURL *url.URL

	main, metrics *server
	log           *eventlog.Log
	parts         handlers.Dependencies
	// loadedPolicy is what the policy file held when it was last loaded.
	loadedPolicy policyContent
	// loadedSchemas is the state of the folder of schemas when it was last loaded.
	loadedSchemas uint64
	// sampleSchemas are the Avro files of the demo.
	sampleSchemas map[string]string
}

func newLogger(settings config.Config, secrets *secret.Masker, out io.Writer) *slog.Logger {
	options := &slog.HandlerOptions{Level: settings.LogLevel, ReplaceAttr: func(_ []string, attr slog.Attr) slog.Attr {
		if attr.Value.Kind() == slog.KindString { // A request's path, for example, may hold a secret.
			attr.Value = slog.StringValue(secrets.Mask(attr.Value.String()))
		}
		return attr
	}}
	if settings.LogJSON {
		return slog.New(slog.NewJSONHandler(out, options))
	}
	return slog.New(slog.NewTextHandler(out, options))
}

// Open binds the addresses and opens the store. The caller must then call Serve, which releases them.
func Open(ctx context.Context, settings config.Config, logs io.Writer) (*Player, error) {
	if err := settings.CheckSinkAccess(); err != nil {
		return nil, err
	}
	content := readPolicyFile(settings.PolicyFile) // This comes first, so that a change during the start is not missed.
	policy, err := access.LoadPolicy(settings.PolicyFile, settings.Variable)
	if err = cmp.Or(err, checkIssuers(policy, settings)); err != nil {
		return nil, fmt.Errorf("API_POLICY_FILE: %w", err)
	}
	p := &Player{parts: handlers.Dependencies{Config: settings, Version: Version(), StartedAt: time.Now(), LogLines: &live.Lines{}}}
	p.loadedPolicy = content
	p.parts.Secrets = &secret.Masker{}
	addSecrets(p.parts.Secrets, settings, policy)
	p.parts.Logger = newLogger(settings, p.parts.Secrets, io.MultiWriter(p.parts.LogLines, logs))
	if err := p.open(ctx, policy); err != nil {
		p.main.closeNow()
		p.metrics.closeNow()
		if p.parts.Store != nil {
			_ = p.closeStore()
		}
		return nil, err
	}
	warnAbout(settings, p.parts.Logger)
	return p, nil
}

func (p *Player) open(ctx context.Context, policy access.Policy) (err error) {
	settings, logger := p.parts.Config, p.parts.Logger
	p.parts.Schemas, p.parts.Payloads = &schema.Current{}, &payload.Schemas{Default: settings.Registry}
	if err := p.loadSchemas(ctx); err != nil {
		return fmt.Errorf("API_SCHEMAS: %w", err)
	}
	if p.main, err = listen(ctx, settings.Listen, logger); err != nil {
		return fmt.Errorf("API_LISTEN: %w", err)
	}
	p.LocalURL, p.PublicURL = p.main.url, cmp.Or(settings.PublicURL, p.main.url)
	if settings.MetricsListen != "" {
		if p.metrics, err = listen(ctx, settings.MetricsListen, logger); err != nil {
			return fmt.Errorf("API_METRICS_LISTEN: %w", err)
		}
	}
	p.parts.Store, err = store.Open(ctx, store.Options{Address: settings.Database, SyncCommits: settings.SyncCommits}, logger)
	if err == nil {
		p.log, err = eventlog.Open(ctx, p.parts.Store, settings.Retention, logger)
	}
	if err != nil {
		return fmt.Errorf("API_DATABASE_URL: %w", err)
	}
	if err := p.assemble(ctx, policy); err != nil {
		return err
	}
	return p.parts.Tasks.Start(ctx)
}

func (p *Player) assemble(ctx context.Context, policy access.Policy) (err error) {
	parts, settings := &p.parts, p.parts.Config
	if settings.Auth.Issuer != "" && settings.Auth.SessionSecret == "" {
		if settings.Auth.SessionSecret, err = secret.LoadOrCreate(settings.Database + ".secret"); err != nil {
			return err
		}
	}
	parts.Authorizer = access.NewAuthorizer(policy, settings.ManagerURL, settings.Auth.RootCAs, parts.Store.ManagerHistory(),
		parts.Logger)
	parts.Identity, err = identity.New(settings.Auth, parts.Authorizer.Policy, p.PublicURL, parts.Store, parts.Logger)
	if err != nil {
		return err
	}
	gateways, err := tasks.NewGateways(settings, parts.Authorizer.Policy, tasks.OwnSink{
		PublicURL: p.PublicURL.String() + handlers.SinkPath, LocalURL: p.SinkURL(), Token: settings.Sink.Token,
	}, parts.Store)
	if err != nil {
		return err
	}
	gateways.FromSources = func() []endpoint.Gateway { return parts.Sources.Gateways() }
	parts.PublicURL, parts.Streams = p.PublicURL, live.NewStreams(func(stream *live.Stream) bool {
		return parts.Identity.IsRevoked(stream.Caller) || !parts.Store.RevokedAt(stream.ID).IsZero()
	})
	parts.Events = reader.NewSource(p.log, parts.Store)
	parts.Tasks = tasks.NewManager(
		parts.Store, parts.Events, gateways, senders(), parts.Authorizer, settings.Generator.Timeout, parts.Logger)
	parts.Tasks.Payloads = parts.Payloads
	parts.Metrics = metricsOf(*parts)
	parts.Ingest = &ingest.Service{
		Log: p.log, Store: parts.Store, Sink: settings.Sink, Secrets: parts.Secrets, Metrics: parts.Metrics,
		Schemas: parts.Schemas, Payloads: parts.Payloads, Logger: parts.Logger, OnRejected: parts.Tasks.NoteRejected,
	}
	parts.Tasks.StoreReply, parts.Tasks.KeepsReplies = parts.Ingest.KeepReply, settings.Generator.KeepsReplies
	if parts.Sources, err = openSources(ctx, *parts, policy, settings.Auth.SessionSecret); err != nil {
		return err
	}
	parts.Payloads.OfSource = parts.Sources.RegistryOf
	// The repair of a damaged block can leave events to be decoded again, and may have come before this start.
	p.log.OnRewrite(parts.Ingest.ExpectPending)
	parts.Ingest.ExpectPending()
	if p.metrics != nil {
		mux := http.NewServeMux()
		mux.Handle("GET /metrics", parts.Metrics.Handler())
		p.metrics.Handler = mux
	}
	p.main.Handler, err = handlers.New(*parts)
	return err
}

func metricsOf(parts handlers.Dependencies) *metrics.Metrics {
	m, log := metrics.New(parts.Version), parts.Events
	totals := func() reader.Totals {
		ctx, cancel := context.WithTimeout(context.Background(), time.Second)
		defer cancel()
		stored, _ := log.StoredTotals(ctx) // After an error, the totals include some deleted events.
		return stored
	}
	m.Gauge("store_events", "Events held.", func() int64 { return totals().Events })
	m.Gauge("store_bytes", "Bytes of the events held, with their requests.", func() int64 { return totals().Bytes })
	m.Gauge("store_unindexed_events", "Events that the search index does not have yet.", log.Unindexed)
	m.Gauge("store_erasure_blocked_seconds", "How long erasing has been waiting or failing, or 0.", func() int64 {
		if erasure := log.Erasure(); erasure.Obstacle != nil {
			return int64(time.Since(erasure.BlockedSince).Seconds()) + 1
		}
		return 0
	})
	m.Gauge("streams", "Open streams.", func() int64 { return int64(parts.Streams.Count()) })
	m.Gauge("tasks", "Unfinished tasks in this process.", func() int64 { return int64(parts.Tasks.RunningHere()) })
	m.Counter("task_events_sent_total", "Events of finished tasks that the gateway accepted.", parts.Tasks.Sent.Load)
	m.Counter("task_events_failed_total", "Events of finished tasks that failed to send.", parts.Tasks.Failed.Load)
	return m
}

func warnAbout(settings config.Config, logger *slog.Logger) {
	for _, name := range settings.Ignored {
		logger.Warn("this setting has no effect here", "name", name)
	}
	if settings.Auth.Issuer == "" && !config.IsLoopback(settings.Listen) {
		logger.Warn("no identity provider is set, so anyone who can reach this address can read the events",
			"listen", settings.Listen)
	}
}

// SinkURL is where this machine posts events.
func (p *Player) SinkURL() string { return p.LocalURL.String() + handlers.SinkPath }

// Serve answers requests until ctx is done. Then it ends the tasks and streams, commits what was accepted, and returns.
func (p *Player) Serve(ctx context.Context) error {
	var watching sync.WaitGroup
	defer watching.Wait()
	ctx, stop := context.WithCancel(ctx)
	watching.Go(func() { p.endRevokedStreams(ctx) })

	if p.parts.Config.PolicyFile != "" {
		hangups := make(chan os.Signal, 1)
		signal.Notify(hangups, syscall.SIGHUP)
		defer signal.Stop(hangups)
		watching.Go(func() { p.watchPolicy(ctx, hangups) })
	}
	var reading sync.WaitGroup
	reading.Go(func() { p.parts.Sources.Run(ctx) })
	published := gauges.New(p.parts.Store, p.parts.Events, p.parts.Authorizer, p.parts.Logger)
	p.parts.Metrics.Register(published)
	reading.Go(func() { published.Run(ctx) })
	reading.Go(func() { p.parts.Ingest.KeepDecoding(ctx) })
	if p.parts.Config.SchemaFolder != "" {
		reading.Go(func() { p.watchSchemas(ctx) })
	}

	failed := make(chan error, 2)
	p.main.start(failed)
	if p.metrics != nil {
		p.parts.Logger.Info("serving metrics", "url", p.metrics.url.String()+"/metrics")
		p.metrics.start(failed)
		defer p.metrics.closeNow()
	}
	var err error
	select {
	case err = <-failed:
	case <-ctx.Done():
	}
	stop()

	closing, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownTime)
	defer cancel()
	// Stop the tasks first. A task that sends to this player must report the restart, and not a refused connection.
	err = errors.Join(err, p.parts.Tasks.Close(closing))
	p.parts.Streams.Close()
	p.parts.Authorizer.Close()
	if p.main.Shutdown(closing) != nil {
		p.parts.Logger.Warn("some requests were interrupted by the shutdown")
		err = errors.Join(err, p.main.Close())
	}
	reading.Wait()
	return errors.Join(err, p.closeStore())
}

// closeStore first commits the events that were accepted.
func (p *Player) closeStore() error {
	if p.log != nil {
		p.log.Close()
	}
	return p.parts.Store.Close()
}

func (p *Player) endRevokedStreams(ctx context.Context) {
	for ctx.Err() == nil {
		revoked := p.parts.Store.Revoked.Next()
		p.parts.Streams.EndRevoked()
		select {
		case <-revoked:
		case <-ctx.Done():
		}
	}
}

// version is set by the linker where there is no repository, as in a container's build.
var version string

// Version returns the version set by the linker, or else the one that the Go tool takes from the repository's tag or
// commit.
func Version() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "dev"
}
