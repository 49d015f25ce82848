// Package playertest runs the real player inside a test, on loopback, and talks to it over HTTP.
package playertest

import (
	"bytes"
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"cloudevent-player/internal/app"
	"cloudevent-player/internal/config"
	"cloudevent-player/internal/demo"
)

// Timeout is how long a test waits for anything. It is long because the race detector makes SQLite ten times slower.
const Timeout = 90 * time.Second

// Player is a running player. Its embedded Client makes anonymous requests.
type Player struct {
	Client
	// Provider is nil if login is off.
	Provider *demo.Provider
	Database string
	Logs     *Buffer

	environ []string
	listen  string
	stop    func()
}

// SharedPostgres is used for every player's store instead of a SQLite file, if a TestMain sets it.
var SharedPostgres *Postgres

// NewStore returns the address of an empty store.
func NewStore(tb testing.TB) string {
	tb.Helper()
	if SharedPostgres != nil {
		return SharedPostgres.NewDatabase(tb)
	}
	return filepath.Join(tb.TempDir(), "player.db")
}

// DumpStore stops the player and returns the entire content of its store.
func (p *Player) DumpStore() string {
	p.tb.Helper()
	p.Stop()
	if SharedPostgres != nil {
		SharedPostgres.Run(p.tb, "psql", p.Database, "-c", "ALTER ROLE player SET bytea_output = escape")
		return SharedPostgres.Run(p.tb, "pg_dump", p.Database)
	}
	content, err := os.ReadFile(p.Database)
	Must(p.tb, err)
	return string(content)
}

// Start runs a player without login. Each setting is NAME=value.
func Start(tb testing.TB, settings ...string) *Player {
	tb.Helper()
	p := &Player{Database: NewStore(tb), Logs: &Buffer{}, listen: "127.0.0.1:" + ReservePort(tb), stop: func() {}}
	if SharedPostgres != nil {
		p.environ = []string{SessionSecret}
	}
	p.Client = NewClient(tb, "")
	tb.Cleanup(func() {
		p.Stop()
		if tb.Failed() {
			logs := p.Logs.String()
			tb.Log("the end of the player's log:\n" + logs[max(0, len(logs)-3000):])
		}
	})
	p.Restart(settings...)
	return p
}

// StartWithLogin runs a player that signs in at a provider of its own.
func StartWithLogin(tb testing.TB, settings ...string) *Player {
	tb.Helper()
	return StartWithProvider(tb, StartProvider(tb, time.Hour), settings...)
}

// StartWithProvider runs a player that signs in at the provider.
func StartWithProvider(tb testing.TB, provider *demo.Provider, settings ...string) *Player {
	tb.Helper()
	p := Start(tb, append([]string{"API_AUTH_ISSUER=" + provider.Issuer, "API_OAUTH_CLIENT_ID=" + demo.ClientID}, settings...)...)
	p.Provider = provider
	return p
}

// Restart starts the player again with the same address and store, and any additional settings.
func (p *Player) Restart(settings ...string) {
	p.tb.Helper()
	p.Stop()
	waitUntilClosed(p.listen)
	p.environ = append(p.environ, settings...)
	loaded, err := config.Load(config.Input{
		Environ: p.environ,
		Defaults: map[string]string{
			"API_LISTEN": p.listen, "API_DATABASE_URL": p.Database, "API_DATABASE_SYNC": "false", "API_LOG_LEVEL": "debug",
		},
	})
	Must(p.tb, err)

	ctx, cancel := context.WithCancel(context.Background())
	defer func() {
		if err != nil {
			cancel()
		}
	}()
	player, err := app.Open(ctx, loaded, p.Logs)
	Must(p.tb, err)
	p.URL = player.LocalURL.String()

	served := make(chan error, 1)
	go func() { served <- player.Serve(ctx) }()
	p.stop = sync.OnceFunc(func() {
		cancel()
		if err := <-served; err != nil {
			p.tb.Errorf("the player did not stop cleanly: %v", err)
		}
		p.HTTP.CloseIdleConnections()
	})
}

// Stop shuts the player down as a signal would.
func (p *Player) Stop() { p.stop() }

// WriteFile returns the path of a new temporary file.
func WriteFile(tb testing.TB, content string) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), "file")
	Must(tb, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// Policy returns the setting for a policy file.
func Policy(tb testing.TB, yaml string) string {
	tb.Helper()
	return "API_POLICY_FILE=" + WriteFile(tb, yaml)
}

// Folder writes files into a new folder and returns its path. A name may have slashes.
func Folder(tb testing.TB, files map[string]string) string {
	tb.Helper()
	folder := tb.TempDir()
	for name, content := range files {
		path := filepath.Join(folder, name)
		Must(tb, os.MkdirAll(filepath.Dir(path), 0o700))
		Must(tb, os.WriteFile(path, []byte(content), 0o600))
	}
	return folder
}

// Token returns an access token for an account.
func (p *Player) Token(account string) string {
	p.tb.Helper()
	return p.Sign(p.Provider.AccessClaims(account))
}

// Sign returns a token from the provider.
func (p *Player) Sign(claims demo.Claims) string {
	p.tb.Helper()
	token, err := p.Provider.Sign(claims)
	Must(p.tb, err)
	return token
}

// As returns a client that sends the account's bearer token.
func (p *Player) As(account string) Client {
	p.tb.Helper()
	return p.With("Authorization", "Bearer "+p.Token(account))
}

// Buffer collects what several goroutines write.
type Buffer struct {
	mu     sync.Mutex
	buffer bytes.Buffer
}

func (b *Buffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.Write(p)
}

func (b *Buffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.String()
}

// Size returns the size of a heavy test: full, or short with -short, which the run under the race detector uses.
func Size(full, short int) int {
	if testing.Short() {
		return short
	}
	return full
}

// Must fails the test if err is not nil.
func Must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// Eventually waits until the condition is true, and fails the test after Timeout.
func Eventually(tb testing.TB, what string, condition func() bool) {
	tb.Helper()
	EventuallyWithin(tb, Timeout, what, condition)
}

// EventuallyWithin is like Eventually, with a custom timeout.
func EventuallyWithin(tb testing.TB, timeout time.Duration, what string, condition func() bool) {
	tb.Helper()
	deadline := time.After(timeout)
	poll := time.Tick(timeout / 5000)
	for !condition() {
		select {
		case <-poll:
		case <-deadline:
			tb.Fatalf("timed out waiting until %s", what)
		}
	}
}

// RequireProgram returns the path of the first of the programs that is installed. If none is, it calls SkipOrFailInCI.
func RequireProgram(tb testing.TB, programs ...string) string {
	tb.Helper()
	for _, program := range programs {
		if path, err := exec.LookPath(program); err == nil {
			return path
		}
	}
	SkipOrFailInCI(tb, programs[0]+" is not installed")
	return ""
}

// SkipOrFailInCI skips a test because an external dependency is missing.
// CI must have every dependency, so there the test fails instead.
func SkipOrFailInCI(tb testing.TB, reason string) {
	tb.Helper()
	if os.Getenv("CI") != "" {
		tb.Fatal(reason)
	}
	tb.Skip(reason)
}
