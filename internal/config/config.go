// Package config declares every setting once, and reads it from flags, the environment and .env.
package config

import (
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"net/url"
	"time"

	"cloudevent-player/internal/endpoint"
)

// Config is the effective configuration.
type Config struct {
	Listen string
	// PublicURL is nil when it is to be derived from the address. Its path has no final slash.
	PublicURL      *url.URL
	TrustedProxies []netip.Prefix
	Title          string
	PageRows       int

	Database string
	// SyncCommits makes SQLite wait for the disk at each commit.
	SyncCommits bool
	Retention   Retention
	Sink        Sink
	Sources     []endpoint.Source
	Generator   Generator
	Auth        Auth

	// SchemaFolder is empty if events are not checked against schemas.
	SchemaFolder string
	// Registry is the zero value if there is no schema registry.
	Registry endpoint.Registry

	PolicyFile string
	// ManagerURL is empty unless the Authorization Manager is enabled.
	ManagerURL string
	// Variable looks up any name in the environment and .env.
	Variable func(name string) string

	MetricsListen string
	LogLevel      slog.Level
	LogJSON       bool

	// Shown lists every setting with its secrets masked, for the admin pages.
	Shown []Shown
	// Ignored names the variables that look like settings but have no effect.
	Ignored []string
}

// Retention limits the size of the event log. A zero Age means no age limit.
type Retention struct {
	Events int64         `json:"events"`
	Bytes  int64         `json:"bytes"`
	Age    time.Duration `json:"age"`
}

// SetEvents parses the maximum number of events to keep.
func (r *Retention) SetEvents(value string) error { return number(&r.Events, 1, 1_000_000_000)(value) }

// SetBytes parses the maximum number of bytes to keep.
func (r *Retention) SetBytes(value string) error { return size(&r.Bytes, 1<<50)(value) }

// SetAge parses how long events are kept. An empty value means no limit.
func (r *Retention) SetAge(value string) (err error) {
	r.Age = 0
	if value == "" {
		return nil
	}
	r.Age, err = ParseDurationWithUnit(value)
	return err
}

// Sink configures the endpoint that receives events.
type Sink struct {
	MaxRequestBytes int64
	Token           string
	// Open says that the sink is meant to have no token.
	Open        bool
	Strict      bool
	CORSOrigins []string
}

// Generator configures sending.
type Generator struct {
	// Gateways is the configured list. If none is configured, it holds only K_SINK, if that is set, and OwnSink is true.
	Gateways []string
	OwnSink  bool
	Event    SampleEvent
	Timeout  time.Duration
	// KeepsReplies is the default of keep_replies. The command decides it, not a setting.
	KeepsReplies bool
}

// SampleEvent holds the initial values of the generator's form.
type SampleEvent struct {
	Source, Type, Subject, Data string
}

// Input holds the sources of the settings. Flags override the environment, which overrides the .env file.
type Input struct {
	Flags   map[string]string
	Environ []string
	// Dotenv is the path of a file that need not exist, or empty.
	Dotenv string
	// Defaults replace the declared defaults, by setting name.
	Defaults map[string]string
	// Overrides take precedence over every other source, by setting name. An empty value selects the default.
	Overrides map[string]string
}

// Load reads and checks the settings.
func Load(input Input) (Config, error) {
	fromFile, err := readDotenv(input.Dotenv, input.Environ)
	if err != nil {
		return Config{}, err
	}
	// The Python player also reads .env.prod. Ignoring that file could leave login off after a migration.
	var fromProduction variables
	if input.Dotenv != "" {
		if fromProduction, err = readDotenv(input.Dotenv+".prod", input.Environ); err != nil {
			return Config{}, err
		}
	}
	given := sources{input.Flags, variablesOf(input.Environ), fromProduction, fromFile, input.Defaults}

	var l loader
	table := l.settings()
	for _, setting := range table {
		from := given
		if _, overridden := input.Overrides[setting.name]; overridden {
			from = sources{input.Overrides}
		}
		value, err := setting.load(from)
		if err != nil {
			return Config{}, err
		}
		l.Shown = append(l.Shown, setting.display(value))
	}
	l.Ignored = given.ignored(table)
	l.Variable = given.exact
	if err := l.applyPlatformVariables(given); err != nil {
		return Config{}, err
	}
	if err := l.deriveAuth(given); err != nil {
		return Config{}, err
	}
	if err := l.checkManager(); err != nil {
		return Config{}, err
	}
	if IsPostgres(l.Database) && l.Auth.SessionSecret == "" {
		return Config{}, errors.New("API_SESSION_SECRET: must be set with PostgreSQL, to the same value on every replica")
	}
	l.displayDerivedValues()
	return l.Config, nil
}

// CheckSinkAccess refuses a sink that strangers could write to while reading needs a login, unless that is intended.
// It is not part of Load, since it matters only to a command that serves.
func (c Config) CheckSinkAccess() error {
	isLocal := IsLoopback(c.Listen) && (c.PublicURL == nil || IsLoopback(c.PublicURL.Host))
	if c.Auth.Issuer == "" || isLocal || c.Sink.Token != "" || c.Sink.Open {
		return nil
	}
	return errors.New("API_SINK_TOKEN: must be set when login is on and other machines can reach the player, " +
		"or anyone could forge events and push out the real ones; to let anyone write, set API_SINK_OPEN=true")
}

// loader is a Config that is being loaded, plus the settings that are only used to derive others.
type loader struct {
	Config
	keycloak       keycloak
	authRequired   *bool
	managerEnabled bool
}

// applyPlatformVariables reads PORT and K_SINK, which platforms such as Knative and Cloud Run set for a container.
func (l *loader) applyPlatformVariables(sources sources) error {
	if l.Listen == "" {
		l.Listen = "127.0.0.1:8080"
		if port := sources.exact("PORT"); port != "" {
			if err := address(&l.Listen)(":" + port); err != nil {
				return fmt.Errorf("PORT: %w", err)
			}
		}
	}
	if l.Generator.Gateways != nil {
		return nil
	}
	l.Generator.OwnSink = true
	if sink := sources.exact("K_SINK"); sink != "" {
		if _, err := endpoint.ParseHTTPURL(sink); err != nil {
			return fmt.Errorf("K_SINK: %w", err)
		}
		l.Generator.Gateways = []string{sink}
	}
	return nil
}
