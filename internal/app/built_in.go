package app

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"cloudevent-player/internal/config"
	"cloudevent-player/internal/demo"
)

const (
	// DevDatabase is where the command dev keeps its events.
	DevDatabase      = "data/dev.db"
	databaseVariable = "API_DATABASE_URL"
)

// builtIn is a player with the built-in identity provider, whose accounts have no password.
type builtIn struct {
	*Player
	provider *demo.Provider
}

// runBuiltIn opens such a player and passes it to serve. Its store is temporary unless the input names one.
func runBuiltIn(ctx context.Context, input config.Input, isDev bool, logs io.Writer, serve func(builtIn) error) error {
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

	settings, err := builtInSettings(input, isDev, provider.Issuer, filepath.Join(folder, "player.db"))
	if err != nil {
		return err
	}
	player, err := Open(ctx, settings, logs)
	if err != nil {
		return err
	}
	player.main.Handler = demo.LocalOnly(player.main.Handler)
	if isDev {
		provider.SignInAutomatically("admin", player.PublicURL.String()+"/auth/callback")
	}
	return serve(builtIn{player, provider})
}

func builtInSettings(input config.Input, isDev bool, issuer, temporary string) (config.Config, error) {
	// Ignore .env, or accounts without a password could reach the data of a real deployment.
	input.Dotenv = ""
	input.Overrides = config.OnlyProvider(issuer, demo.ClientID)
	if input.Defaults == nil {
		input.Defaults = map[string]string{}
	}
	input.Defaults[databaseVariable] = cmp.Or(input.Defaults[databaseVariable], temporary)
	if isDev {
		input.Overrides["API_AUTH_REQUIRED"] = "" // An anonymous visitor would never be signed in.
		// The environment may name the store of serve, so only a flag chooses another.
		if input.Flags[databaseVariable] == "" && input.Flags[databaseVariable+"_FILE"] == "" {
			input.Overrides[databaseVariable] = input.Defaults[databaseVariable]
		}
	}
	settings, err := config.Load(input)
	if err == nil && settings.Database == temporary { // Nobody opens a temporary store again after a power cut.
		input.Defaults["API_DATABASE_SYNC"] = "false"
		settings, err = config.Load(input)
	}
	if err != nil {
		return settings, err
	}
	settings.Auth.IsBuiltIn, settings.Generator.KeepsReplies = true, isDev
	return settings, requireLoopback(settings)
}

func requireLoopback(settings config.Config) error {
	const reason = "the built-in accounts have no password, so this player runs on loopback only"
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
