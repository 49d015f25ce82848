package app_test

import (
	"context"
	"io"
	"path/filepath"
	"strings"
	"testing"

	"cloudevent-player/internal/app"
	"cloudevent-player/internal/config"
	pt "cloudevent-player/internal/testing/playertest"
)

func TestASinkThatStrangersReachNeedsATokenWhenLoginIsOn(t *testing.T) {
	t.Parallel()
	const login = "API_AUTH_ISSUER=http://127.0.0.1:9 API_OAUTH_CLIENT_ID=web "
	for settings, wantRefusal := range map[string]bool{
		login + "API_LISTEN=:8080":                        true,
		login + "API_LISTEN=[::]:8080":                    true,
		login + "PORT=8080":                               true,
		login + "PORT=8080 API_AUTH_REQUIRED=false":       true,
		login + "PORT=8080 API_SINK_OPEN=false":           true,
		login + "API_PUBLIC_URL=https://player.example":   true,
		login + "PORT=80 API_PUBLIC_URL=http://localhost": true,
		login + "PORT=8080 API_SINK_TOKEN=a":              false,
		login + "PORT=8080 API_SINK_OPEN=true":            false,
		login + "API_PUBLIC_URL=http://[::1]:8080":        false,
		login:       false,
		"PORT=8080": false,
	} {
		loaded, err := config.Load(config.Input{Environ: strings.Fields(settings)})
		pt.Must(t, err)
		if err := loaded.CheckSinkAccess(); (err != nil) != wantRefusal {
			t.Errorf("%s: error %v", settings, err)
		}
	}
}

func TestOnlyServingNeedsTheSinksToken(t *testing.T) {
	t.Parallel()
	const public = "API_PUBLIC_URL=https://player.example"
	p := pt.StartWithLogin(t, public, "API_SINK_TOKEN=s3cret", "API_SINK_OPEN=true")
	p.Post("/", "application/cloudevents+json", pt.Event("1")).Expect(401)

	input := config.Input{Environ: []string{
		public, "API_AUTH_ISSUER=" + p.Provider.Issuer, "API_OAUTH_CLIENT_ID=web",
		"API_LISTEN=" + strings.TrimPrefix(p.URL, "http://"), "API_DATABASE_URL=" + filepath.Join(t.TempDir(), "player.db"),
	}}
	pt.Must(t, app.Health(t.Context(), input))
	ctx, cancel := context.WithTimeout(t.Context(), pt.Timeout)
	defer cancel()
	if err := app.Serve(ctx, input, io.Discard); err == nil || !strings.Contains(err.Error(), "API_SINK_OPEN=true") {
		t.Errorf("serving without a token: error %v", err)
	}
}
