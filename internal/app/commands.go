package app

import (
	"context"
	"fmt"
	"io"
	"net/http"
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
	go paceGarbageCollector(ctx)
	return runBuiltIn(ctx, input, false, logs, func(player builtIn) error {
		_, _ = fmt.Fprintf(out, welcome, player.PublicURL, player.provider.TokenURL(), demo.ClientID, "operator",
			demo.CIClientID, demo.CIClientSecret)
		return player.serveDemo(ctx, samples)
	})
}

func (player builtIn) serveDemo(ctx context.Context, samples bool) error {
	settings := player.parts.Config
	var shop sync.WaitGroup
	defer shop.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	if samples {
		player.sampleSchemas = map[string]string{demo.StockType + ".avsc": demo.StockSchema}
		if err := player.loadSchemas(ctx); err != nil {
			player.parts.Logger.Warn("cannot load the schema of the samples", "error", err)
		}
		shop.Go(func() {
			if err := demo.RunWarehouse(ctx, player.SinkURL(), settings.Sink.Token); err != nil {
				player.parts.Logger.Warn("the sample traffic in Avro has stopped", "error", err)
			}
		})
		shop.Go(func() {
			if err := demo.RunShop(ctx, player.SinkURL(), settings.Sink.Token); err != nil {
				player.parts.Logger.Warn("the sample traffic has stopped", "error", err)
			}
		})
	}
	return player.Serve(ctx)
}

const apiHint = `For the API, take a bearer token from "access_token" in the answer to:
  curl -s %s -d client_id=%s -d grant_type=password -d username=%s
`

const welcome = `CloudEvent Player is running at %s
Sign in as user, operator or admin. Ctrl+C stops it.

` + apiHint + `
The command-line client signs in by itself, as admin:
  export PLAYER_URL=%[1]s
  cloudevent-player tail
For another role use ` + "`cloudevent-player login`" + `, or client credentials as a CI job does:
  export PLAYER_CLIENT_ID=%[5]s PLAYER_CLIENT_SECRET=%[6]s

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
