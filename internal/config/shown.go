package config

import (
	"cmp"
	"fmt"
	"strings"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/event"
)

// Shown is a setting's effective value, with any secret masked.
type Shown struct {
	Name  string `json:"name"`
	Value string `json:"value"`
	// Given is false if the value is the default.
	Given bool   `json:"given"`
	Help  string `json:"help"`
}

func (s setting) display(given string) Shown {
	shown := Shown{Name: s.name, Value: cmp.Or(given, s.defaultValue), Given: given != "", Help: s.help}
	if s.has(secret) && given != "" {
		shown.Value = event.Masked
	} else if strings.HasPrefix(strings.ToLower(given), "http") {
		shown.Value = event.MaskURL(given)
	}
	return shown
}

// displayDerivedValues sets the displayed values that are derived from other settings, or that are only partly secret.
func (l *loader) displayDerivedValues() {
	gateways := make([]string, len(l.Generator.Gateways))
	for i, gateway := range l.Generator.Gateways {
		gateways[i] = endpoint.ShowURL(gateway)
	}
	if l.Generator.OwnSink {
		gateways = append(gateways, "the player's own sink")
	}
	sourceURLs := make([]string, len(l.Sources))
	for i, source := range l.Sources {
		sourceURLs[i] = source.ShownURL
	}
	derived := map[string]string{
		"API_LISTEN":                     l.Listen,
		"API_DATABASE_URL":               ShowDatabase(l.Database),
		"API_DEFAULT_GENERATOR_GATEWAYS": strings.Join(gateways, ", "),
		"API_SOURCES":                    strings.Join(sourceURLs, ", "),
		"API_SCHEMA_REGISTRY":            l.Registry.URL,
		"API_AUTH_ISSUER":                event.MaskURL(l.Auth.Issuer),
		"API_AUTH_AUDIENCE":              l.Auth.Audience,
		"API_AUTH_REQUIRED":              fmt.Sprint(l.Auth.Issuer != "" && !l.Auth.Optional),
	}
	for i, shown := range l.Shown {
		l.Shown[i].Value = cmp.Or(derived[shown.Name], shown.Value)
	}
}
