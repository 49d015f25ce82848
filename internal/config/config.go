// Package config declares every setting once, and reads it from flags, the environment and .env.
package config

import (
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"net/netip"
	"net/url"
	"time"
)

// Config is the effective configuration.
type Config struct {
	Listen string
	// PublicURL is nil when it is to be derived from the address. Its path has no final slash.
	PublicURL      *url.URL
	TrustedProxies []netip.Prefix
	Title          string
	PageRows       int

	Database  string
	Retention Retention
	Sink      Sink
	Generator Generator
	Auth      Auth

	PolicyFile string
	// ManagerURL is empty unless the Authorization Manager is enabled.
	ManagerURL string
	// Variable looks up any name in the environment and .env.
	Variable func(name string) string

	MetricsListen string
	LogLevel      slog.Level
	LogJSON       bool

	// Shown is every setting as an admin may see it.
	Shown []Shown
	// Ignored names the variables that look like settings but have no effect.
	Ignored []string
}

// Retention bounds the event log. A zero Age means no limit.
type Retention struct {
	Events int64         `json:"events"`
	Bytes  int64         `json:"bytes"`
	Age    time.Duration `json:"age"`
}

// SetEvents reads the most events that are kept.
func (r *Retention) SetEvents(value string) error { return number(&r.Events, 1, 1_000_000_000)(value) }

// SetBytes reads the most bytes that are kept.
func (r *Retention) SetBytes(value string) error { return size(&r.Bytes, 1<<50)(value) }

// SetAge reads how long events are kept. An empty value means no limit.
func (r *Retention) SetAge(value string) error {
	if r.Age = 0; value == "" {
		return nil
	}
	return duration(&r.Age)(value)
}

// Sink configures intake.
type Sink struct {
	MaxRequestBytes int64
	Token           string
	Strict          bool
	CORSOrigins     []string
}

// Generator configures sending.
type Generator struct {
	// Gateways is the configured list. If there is none, it holds K_SINK at most, and OwnSink is set.
	Gateways []string
	OwnSink  bool
	Event    SampleEvent
	Timeout  time.Duration
}

// SampleEvent is what the generator's form starts with.
type SampleEvent struct {
	Source, Type, Subject, Data string
}

// Input is where settings come from. A flag beats the environment, which beats the file.
type Input struct {
	Flags   map[string]string
	Environ []string
	// Dotenv is the path of a file that need not exist, or empty.
	Dotenv string
	// Defaults replace the declared ones, by name.
	Defaults map[string]string
	// Overrides beat every other source, by name. An empty value stands for the default.
	Overrides map[string]string
}

// DeclareFlags adds a flag for each setting, and returns what parsing the flags will fill.
func DeclareFlags(flags *flag.FlagSet) map[string]string {
	return declareFlags(flags, new(draft).settings())
}

// Load reads and checks the settings.
func Load(input Input) (Config, error) {
	fromFile, err := readDotenv(input.Dotenv, input.Environ)
	if err != nil {
		return Config{}, err
	}
	// The Python player reads this one too. Passing over it could leave login off.
	var fromProduction variables
	if input.Dotenv != "" {
		if fromProduction, err = readDotenv(input.Dotenv+".prod", input.Environ); err != nil {
			return Config{}, err
		}
	}
	given := sources{input.Flags, variablesOf(input.Environ), fromProduction, fromFile, input.Defaults}

	var draft draft
	table := draft.settings()
	for _, setting := range table {
		from := given
		if _, overridden := input.Overrides[setting.name]; overridden {
			from = sources{input.Overrides}
		}
		value, err := setting.load(from)
		if err != nil {
			return Config{}, err
		}
		draft.Shown = append(draft.Shown, setting.show(value))
	}
	draft.Ignored, draft.Variable = given.ignored(table), given.exact
	if err := draft.useConventions(given); err != nil {
		return Config{}, err
	}
	if err := draft.finishAuth(given); err != nil {
		return Config{}, err
	}
	if err := draft.finishManager(); err != nil {
		return Config{}, err
	}
	if IsPostgres(draft.Database) && draft.Auth.SessionSecret == "" {
		return Config{}, errors.New("API_SESSION_SECRET: must be set with PostgreSQL, to the same value on every replica")
	}
	draft.showDerived()
	return draft.Config, nil
}

// draft also holds the settings that only serve to derive others.
type draft struct {
	Config
	keycloak       keycloak
	authRequired   *bool
	managerEnabled bool
}

// useConventions fills in what platforms such as Knative and Cloud Run tell a container.
func (d *draft) useConventions(sources sources) error {
	if d.Listen == "" {
		d.Listen = "127.0.0.1:8080"
		if port := sources.exact("PORT"); port != "" {
			if err := address(&d.Listen)(":" + port); err != nil {
				return fmt.Errorf("PORT: %w", err)
			}
		}
	}
	if d.Generator.Gateways != nil {
		return nil
	}
	d.Generator.OwnSink = true
	if sink := sources.exact("K_SINK"); sink != "" {
		if _, err := ParseHTTPURL(sink); err != nil {
			return fmt.Errorf("K_SINK: %w", err)
		}
		d.Generator.Gateways = []string{sink}
	}
	return nil
}
