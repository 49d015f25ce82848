package app

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"os"
	"time"

	"cloudevent-player/internal/config"
)

// server has its address from the start, and answers once it is started.
type server struct {
	*http.Server
	listener net.Listener
	// url is where this machine reaches it.
	url *url.URL
}

func listen(ctx context.Context, address string, logger *slog.Logger) (*server, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		if system, ok := errors.AsType[*os.SyscallError](err); ok {
			err = system.Err
		}
		return nil, fmt.Errorf("cannot listen on %s: %w", address, err)
	}
	// The host is as it was given, and the port as it was chosen.
	host, _, _ := net.SplitHostPort(address)
	_, port, _ := net.SplitHostPort(listener.Addr().String())
	return &server{listener: listener, url: config.LocalURL(net.JoinHostPort(host, port)), Server: &http.Server{
		ReadHeaderTimeout: 10 * time.Second,
		// Streams, downloads and imports move these two as they go.
		ReadTimeout:    time.Minute,
		WriteTimeout:   2 * time.Minute,
		IdleTimeout:    2 * time.Minute,
		MaxHeaderBytes: 128 << 10,
		ErrorLog:       slog.NewLogLogger(logger.Handler(), slog.LevelWarn),
	}}, nil
}

func (s *server) start(ended chan<- error) {
	s.RegisterOnShutdown(trackSpare(s.Server).close)
	go func() { ended <- s.Serve(s.listener) }()
}

// abandon releases the address, if there is one, without regard for requests.
func (s *server) abandon() {
	if s != nil {
		_, _ = s.Close(), s.listener.Close()
	}
}
