package cli

import (
	"context"
	"fmt"

	"cloudevent-player/internal/app"
	"cloudevent-player/internal/config"
)

// serverCommand is a command that is not a client of the API.
type serverCommand interface {
	run(context.Context, Process) error
}

type serveCommand struct{ settingFlags }

func (*serveCommand) Help() string {
	return `Each flag is also the environment variable in brackets, which can come from a .env file.

Examples:

	cloudevent-player serve --listen 127.0.0.1:9090
	cloudevent-player serve --retention-age 7d --sink-strict`
}

func (c *serveCommand) run(ctx context.Context, process Process) error {
	return app.Serve(ctx, c.input(process), process.Stderr)
}

type demoCommand struct {
	NoSamples bool `help:"Run without sample traffic"`
	settingFlags
}

func (*demoCommand) Help() string {
	return `Sign in as user, operator or admin. These accounts have no password, so the demo ignores .env and the settings of an
identity provider. Its events are gone when it stops, unless you give --database-url. The environment variables in brackets
work too.

Examples:

	cloudevent-player demo
	cloudevent-player demo --no-samples --sources kafka://127.0.0.1:9092/orders`
}

func (*demoCommand) showSetting(flag config.Flag) (config.Flag, bool) {
	switch flag.Variable {
	case "API_DATABASE_URL":
		flag.Default = "a temporary file"
	case "API_DATABASE_SYNC":
		flag.Default += ", except for the temporary file"
	}
	return flag, !config.IsProviderSetting(flag.Setting)
}

func (c *demoCommand) run(ctx context.Context, process Process) error {
	return app.Demo(ctx, c.input(process), !c.NoSamples, process.Stdout, process.Stderr)
}

type devCommand struct{ settingFlags }

func (*devCommand) Help() string {
	return `The browser and the client's commands are signed in as admin without a password, so it runs on loopback only. It ignores
.env, the settings of an identity provider, and API_DATABASE_URL in the environment. Events that a service answers with are kept.

Examples:

	cloudevent-player dev
	cloudevent-player dev --sources kafka://127.0.0.1:9092/orders`
}

func (*devCommand) showSetting(flag config.Flag) (config.Flag, bool) {
	switch flag.Variable {
	case "API_DATABASE_URL":
		flag.Default = app.DevDatabase
	case "API_LISTEN":
		flag.Help, flag.Default = "Address to listen on", "127.0.0.1:8080"
	case "API_LOG_LEVEL":
		flag.Default = "warn"
	}
	return flag, !config.IsProviderSetting(flag.Setting) && flag.Setting != "API_AUTH_REQUIRED"
}

func (c *devCommand) run(ctx context.Context, process Process) error {
	return app.Dev(ctx, c.input(process), process.Stdout, process.Stderr)
}

type healthCommand struct{ settingFlags }

func (*healthCommand) Help() string {
	return `It takes the same settings as serve, and asks the server at their address.

Examples:

	cloudevent-player health --listen 127.0.0.1:9090`
}

func (*healthCommand) showSetting(flag config.Flag) (config.Flag, bool) {
	return flag, flag.Setting == "API_LISTEN"
}

func (c *healthCommand) run(ctx context.Context, process Process) error {
	return app.Health(ctx, c.input(process))
}

type versionCommand struct{}

func (*versionCommand) run(_ context.Context, process Process) error {
	_, err := fmt.Fprintln(process.Stdout, app.Version())
	return err
}
