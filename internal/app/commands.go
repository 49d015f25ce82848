package app

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"sync"
	"time"

	"cloudevent-player/internal/config"
	"cloudevent-player/internal/demo"
)

// Serve runs the player until ctx is done.
func Serve(ctx context.Context, input config.Input, logs io.Writer) error {
	settings, err := config.Load(input)
	if err != nil {
		return err
	}
	go paceGarbageCollector(ctx)
	player, err := Open(ctx, settings, logs)
	if err != nil {
		return err
	}
	player.parts.Logger.Info("listening", "url", player.PublicURL.String(), "store", config.ShowDatabase(settings.Database),
		"issuer", settings.Auth.Issuer, "version", Version())
	return player.Serve(ctx)
}

// Demo runs the player with a built-in identity provider until ctx is done. Unless a database is set, its data is
// temporary.
func Demo(ctx context.Context, input config.Input, samples bool, out, logs io.Writer) error {
	folder, err := os.MkdirTemp("", "cloudevent-player-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(folder) }()
	provider, err := demo.StartProvider(ctx, demo.Accounts(), time.Hour)
	if err != nil {
		return err
	}
	defer func() { _ = provider.Close() }()

	// Ignore .env, or accounts without a password could reach the data of a real deployment.
	input.Dotenv = ""
	temporary := filepath.Join(folder, "player.db")
	input.Defaults = map[string]string{"API_DATABASE_URL": temporary}
	input.Overrides = config.OnlyProvider(provider.Issuer, demo.ClientID)
	settings, err := config.Load(input)
	if err == nil && settings.Database == temporary { // Nobody opens a temporary store again after a power cut.
		input.Defaults["API_DATABASE_SYNC"] = "false"
		settings, err = config.Load(input)
	}
	if err != nil {
		return err
	}
	if err := requireLoopback(settings); err != nil {
		return err
	}
	go paceGarbageCollector(ctx)
	player, err := Open(ctx, settings, logs)
	if err != nil {
		return err
	}
	player.main.Handler = demo.LocalOnly(player.main.Handler)
	_, _ = fmt.Fprintf(out, welcome, player.PublicURL, provider.TokenURL(), demo.ClientID,
		demo.CIClientID, demo.CIClientSecret)

	var shop sync.WaitGroup
	defer shop.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	if samples {
		shop.Go(func() {
			if err := demo.RunShop(ctx, player.SinkURL(), settings.Sink.Token); err != nil {
				player.parts.Logger.Warn("the sample traffic has stopped", "error", err)
			}
		})
	}
	return player.Serve(ctx)
}

func requireLoopback(settings config.Config) error {
	const reason = "the demo's accounts have no password, so it runs on loopback only"
	if !config.IsLoopback(settings.Listen) {
		return fmt.Errorf("API_LISTEN: %s, not on %s", reason, settings.Listen)
	}
	if settings.MetricsListen != "" && !config.IsLoopback(settings.MetricsListen) {
		return fmt.Errorf("API_METRICS_LISTEN: %s, not on %s", reason, settings.MetricsListen)
	}
	if settings.PublicURL != nil && !config.IsLoopback(settings.PublicURL.Host) {
		return fmt.Errorf("API_PUBLIC_URL: %s, not at %s", reason, settings.PublicURL.Host)
	}
	return nil
}

const welcome = `CloudEvent Player is running at %s
Sign in as user, operator or admin. Ctrl+C stops it.

For the API, take a bearer token from "access_token" in the answer to:
  curl -s %s -d client_id=%s -d grant_type=password -d username=operator

To use the command-line client, sign in:
  export PLAYER_URL=%[1]s
  cloudevent-player login
Or use client credentials, as a CI job does:
  export PLAYER_CLIENT_ID=%[4]s PLAYER_CLIENT_SECRET=%[5]s

`

// Health returns nil if the player on this machine is ready.
func Health(ctx context.Context, input config.Input) error {
	settings, err := config.Load(input)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, config.LocalURL(settings.Listen).String()+"/readyz", nil)
	if err != nil {
		return err
	}
	response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request) // This transport uses no proxy.
	if err != nil {
		return fmt.Errorf("no player answers at %s: %w", request.URL.Host, err)
	}
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("the player at %s is not ready: %s", request.URL.Host, response.Status)
	}
	return nil
}
