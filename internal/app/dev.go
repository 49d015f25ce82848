package app

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/url"

	"cloudevent-player/internal/config"
	"cloudevent-player/internal/demo"
)

const devWelcome = `CloudEvent Player is running at %s
You are signed in as admin. Events are kept in %s. Ctrl+C stops it.

Have your service post its events to %s, or send it one:
  cloudevent-player send%s --to http://localhost:3000 --type com.example.hello

` + apiHint + "\n"

// Dev runs the player for one person until ctx is done.
func Dev(ctx context.Context, input config.Input, out, logs io.Writer) error {
	// With a default address, PORT is ignored. Here it is more likely meant for the developer's own service.
	const address = "127.0.0.1:8080"
	input.Defaults = map[string]string{databaseVariable: DevDatabase, "API_LISTEN": address, "API_LOG_LEVEL": "warn"}
	go paceGarbageCollector(ctx)
	return runBuiltIn(ctx, input, true, logs, func(player builtIn) error {
		serverFlag := ""
		if player.LocalURL.Host != address {
			serverFlag = " --server " + player.LocalURL.String()
		}
		_, _ = fmt.Fprintf(out, devWelcome,
			player.PublicURL, config.ShowDatabase(player.parts.Config.Database), player.SinkURL(), serverFlag,
			player.provider.TokenURL(), demo.ClientID, "admin")
		return player.Serve(ctx)
	})
}

// WithTemporaryDev runs a player as Dev does while use runs, by default on a free port and with a temporary store.
func WithTemporaryDev(ctx context.Context, input config.Input, logs io.Writer, use func(address *url.URL) error) error {
	input.Defaults = map[string]string{"API_LISTEN": "127.0.0.1:0", "API_LOG_LEVEL": "warn"}
	return runBuiltIn(ctx, input, true, logs, func(player builtIn) error {
		serving, stop := context.WithCancel(context.WithoutCancel(ctx))
		served := make(chan error, 1)
		go func() { served <- player.Serve(serving) }()
		err := use(player.LocalURL)
		stop()
		return cmp.Or(err, <-served)
	})
}
