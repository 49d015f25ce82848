// Package app puts the player's parts together, and starts and stops them in order.
// It is apart from main so that tests can run the real program inside their own process.
package app

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"os"
	"runtime/debug"
	"time"

	"cloudevent-player/handlers"
	"cloudevent-player/internal/config"
	"cloudevent-player/internal/identity"
	"cloudevent-player/internal/live"
	"cloudevent-player/internal/store"
	"cloudevent-player/tasks"
)

const shutdownTime = 10 * time.Second

// Player is a server that has its address and its store, and is ready to serve.
type Player struct {
	// PublicURL is where browsers reach it, and LocalURL where this machine does.
	PublicURL, LocalURL *url.URL

	listener net.Listener
	server   *http.Server
	parts    handlers.Parts
}

// NewLogger returns the log that the settings ask for.
func NewLogger(settings config.Config, out io.Writer) *slog.Logger {
	options := &slog.HandlerOptions{Level: settings.LogLevel}
	if settings.LogJSON {
		return slog.New(slog.NewJSONHandler(out, options))
	}
	return slog.New(slog.NewTextHandler(out, options))
}

// Open takes the address and opens the store. Serve must follow, since it releases them.
func Open(ctx context.Context, settings config.Config, logger *slog.Logger) (*Player, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", settings.Listen)
	if err != nil {
		if system, ok := errors.AsType[*os.SyscallError](err); ok {
			err = system.Err
		}
		return nil, fmt.Errorf("API_LISTEN: cannot listen on %s: %w", settings.Listen, err)
	}
	// The host is as it was given, and the port as it was chosen.
	host, _, _ := net.SplitHostPort(settings.Listen)
	_, port, _ := net.SplitHostPort(listener.Addr().String())
	p := &Player{PublicURL: settings.PublicURL, LocalURL: config.LocalURL(net.JoinHostPort(host, port)), listener: listener}
	if p.PublicURL == nil {
		p.PublicURL = p.LocalURL
	}

	db, err := store.Open(ctx, settings.Database, settings.Retention, logger)
	if err != nil {
		_ = listener.Close()
		return nil, fmt.Errorf("API_DATABASE_URL: %w", err)
	}
	if err := p.assemble(ctx, settings, db, logger); err != nil {
		_, _ = listener.Close(), db.Close()
		return nil, err
	}
	warnAbout(settings, logger)
	return p, nil
}

func (p *Player) assemble(ctx context.Context, settings config.Config, db *store.Store, logger *slog.Logger) (err error) {
	if settings.Auth.ClientID != "" && settings.Auth.SessionSecret == "" {
		if settings.Auth.SessionSecret, err = identity.KeptSecret(settings.Database + ".secret"); err != nil {
			return err
		}
	}
	p.parts = handlers.Parts{
		Config: settings, PublicURL: p.PublicURL, Version: Version(), Store: db, Streams: live.NewStreams(), Logger: logger,
	}
	if p.parts.Identity, err = identity.New(settings.Auth, p.PublicURL, db, logger); err != nil {
		return err
	}
	gateways := tasks.NewGateways(settings.Generator, tasks.OwnSink{
		PublicURL: p.PublicURL.String() + handlers.SinkPath, LocalURL: p.SinkURL(), Token: settings.Sink.Token,
	})
	if p.parts.Tasks, err = tasks.NewManager(ctx, db, gateways, settings.Generator.Timeout, logger); err != nil {
		return err
	}
	handler, err := handlers.New(p.parts)
	p.server = &http.Server{
		Handler:           handler,
		ReadHeaderTimeout: 10 * time.Second,
		// Streams, downloads and imports move these two as they go.
		ReadTimeout:    time.Minute,
		WriteTimeout:   2 * time.Minute,
		IdleTimeout:    2 * time.Minute,
		MaxHeaderBytes: 128 << 10,
		ErrorLog:       slog.NewLogLogger(logger.Handler(), slog.LevelWarn),
	}
	return err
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

// Serve answers requests until ctx ends. Then it ends the tasks and streams, commits what was accepted, and returns.
func (p *Player) Serve(ctx context.Context) error {
	unused := trackUnused(p.server)
	failed := make(chan error, 1)
	go func() { failed <- p.server.Serve(p.listener) }()

	var err error
	select {
	case err = <-failed:
	case <-ctx.Done():
	}

	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownTime)
	defer cancel()
	// Tasks go first: one that sends to this player must end for the true reason, not because the sink has gone.
	err = errors.Join(err, p.parts.Tasks.Close(ctx))
	p.parts.Streams.Close()
	p.server.RegisterOnShutdown(unused.close)
	if p.server.Shutdown(ctx) != nil {
		p.parts.Logger.Warn("some requests were cut off by the shutdown")
		err = errors.Join(err, p.server.Close())
	}
	return errors.Join(err, p.parts.Store.Close())
}

// Version is the module's version, which the Go tool takes from the repository's tag or commit.
func Version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "dev"
}
