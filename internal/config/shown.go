package config

import (
	"cmp"
	"fmt"
	"strings"

	"cloudevent-player/internal/event"
)

// Shown is a setting's effective value, with any secret masked.
type Shown struct {
	Name  string `json:"name"`
	Value string `json:"value"`
	// Given is false for a default.
	Given bool   `json:"given"`
	Help  string `json:"help"`
}

func (s setting) show(given string) Shown {
	shown := Shown{Name: s.name, Value: cmp.Or(given, s.fallback), Given: given != "", Help: s.help}
	if s.has(secret) && given != "" {
		shown.Value = event.Masked
	} else if strings.HasPrefix(strings.ToLower(given), "http") {
		shown.Value = event.MaskURL(given)
	}
	return shown
}

// showDerived fills in the values that follow from others, and those that are secret only in part.
func (d *draft) showDerived() {
	gateways := make([]string, len(d.Generator.Gateways))
	for i, gateway := range d.Generator.Gateways {
		gateways[i] = event.MaskURL(gateway)
	}
	if d.Generator.OwnSink {
		gateways = append(gateways, "the player's own sink")
	}
	derived := map[string]string{
		"API_LISTEN":                     d.Listen,
		"API_DATABASE_URL":               ShowDatabase(d.Database),
		"API_DEFAULT_GENERATOR_GATEWAYS": strings.Join(gateways, ", "),
		"API_AUTH_ISSUER":                event.MaskURL(d.Auth.Issuer),
		"API_AUTH_AUDIENCE":              d.Auth.Audience,
		"API_AUTH_REQUIRED":              fmt.Sprint(d.Auth.Issuer != "" && !d.Auth.Optional),
	}
	for i, shown := range d.Shown {
		d.Shown[i].Value = cmp.Or(derived[shown.Name], shown.Value)
	}
}
