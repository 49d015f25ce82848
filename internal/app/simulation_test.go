package app_test

import (
	"context"
	"io"
	"net"
	"net/http"
	"net/netip"
	"path/filepath"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"cloudevent-player/internal/app"
	"cloudevent-player/internal/config"
	"cloudevent-player/internal/demo"
	pt "cloudevent-player/internal/testing/playertest"
)

const (
	playerAddress   = "127.0.0.1:1"
	providerAddress = "127.0.0.1:2"
)

// simulation runs the real player, store and provider on a fake clock, which advances whenever all goroutines are blocked.
// Real sockets would stop that clock, so HTTP goes over in-memory pipes.
type simulation struct {
	*pt.Player
	t         *testing.T
	listeners sync.Map
	stop      func()
}

// withSimulation runs a test in a new simulation. Such tests cannot run in parallel, because they replace
// http.DefaultTransport.
func withSimulation(t *testing.T, test func(*simulation)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		sim := &simulation{t: t}
		transport := &http.Transport{DialContext: sim.dial, DisableKeepAlives: true}
		original := http.DefaultTransport
		http.DefaultTransport = transport
		t.Cleanup(func() { http.DefaultTransport = original })

		provider, err := demo.ServeProvider(sim.listen(providerAddress), pt.SigningKey(t), demo.Accounts(), time.Hour)
		pt.Must(t, err)
		t.Cleanup(func() { _ = provider.Close() })
		sim.Player = &pt.Player{
			Client: pt.NewClient(t, "http://"+playerAddress), Provider: provider, Database: filepath.Join(t.TempDir(), "player.db"),
		}
		sim.HTTP.Transport = transport
		sim.HTTP.Timeout = time.Hour
		sim.start()
		t.Cleanup(func() { sim.stop() })
		test(sim)
	})
}

func (sim *simulation) start() {
	sim.t.Helper()
	settings, err := config.Load(config.Input{Environ: []string{
		"API_LISTEN=127.0.0.1:0", "API_PUBLIC_URL=" + sim.URL, "API_DATABASE_URL=" + sim.Database,
		"API_AUTH_ISSUER=" + sim.Provider.Issuer, "API_OAUTH_CLIENT_ID=" + demo.ClientID,
	}})
	pt.Must(sim.t, err)
	ctx, cancel := context.WithCancel(context.Background())
	sim.t.Cleanup(cancel)
	player, err := app.Open(ctx, settings, io.Discard)
	pt.Must(sim.t, err)
	player.ListenOn(sim.listen(playerAddress))
	served := make(chan error, 1)
	go func() { served <- player.Serve(ctx) }()
	sim.stop = func() {
		cancel()
		pt.Must(sim.t, <-served)
	}
}

// advanceClock lets a long time pass. It stops the player meanwhile, because its tickers would make that slow.
func (sim *simulation) advanceClock(span time.Duration) {
	sim.t.Helper()
	sim.stop()
	<-time.After(span)
	sim.start()
}

// send opens a connection to the player, and writes the start of a request.
func (sim *simulation) send(text string) net.Conn {
	sim.t.Helper()
	conn, err := sim.dial(sim.t.Context(), "tcp", playerAddress)
	pt.Must(sim.t, err)
	sim.t.Cleanup(func() { _ = conn.Close() })
	_, err = io.WriteString(conn, text)
	pt.Must(sim.t, err)
	return conn
}

func (sim *simulation) listen(address string) *pipeListener {
	listener := &pipeListener{address: address, waiting: make(chan net.Conn), closed: make(chan struct{})}
	sim.listeners.Store(address, listener)
	return listener
}

func (sim *simulation) dial(ctx context.Context, _, address string) (net.Conn, error) {
	found, _ := sim.listeners.Load(address)
	listener, _ := found.(*pipeListener)
	clientEnd, serverEnd := net.Pipe()
	select {
	case listener.waiting <- serverEnd:
		return clientEnd, nil
	case <-listener.closed:
		return nil, net.ErrClosed
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

type pipeListener struct {
	address string
	waiting chan net.Conn
	closed  chan struct{}
	closing sync.Once
}

func (l *pipeListener) Accept() (net.Conn, error) {
	select {
	case conn := <-l.waiting:
		return conn, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (l *pipeListener) Close() error {
	l.closing.Do(func() { close(l.closed) })
	return nil
}

func (l *pipeListener) Addr() net.Addr {
	return net.TCPAddrFromAddrPort(netip.MustParseAddrPort(l.address))
}
