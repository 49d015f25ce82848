package app

import (
	"slices"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/config"
	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/secret"
)

// addSecrets gives a masker all the secrets in the settings and the policy.
// A task can send them to this player's own sink, and a broker can pass them on to it under any name.
func addSecrets(secrets *secret.Masker, settings config.Config, policy access.Policy) {
	secrets.Add(settings.Sink.Token, settings.Auth.ClientSecret, settings.Auth.AdminClientSecret, settings.Auth.SessionSecret)
	secrets.Add(endpoint.PasswordIn(settings.Database))
	secrets.Add(settings.Registry.Secrets()...)
	for _, address := range settings.Generator.Gateways {
		endpoint.GatewayAt(address).AddSecretsTo(secrets)
	}
	for _, gateway := range policy.Gateways {
		gateway.AddSecretsTo(secrets)
	}
	for _, source := range slices.Concat(settings.Sources, policy.Sources) {
		secrets.Add(source.Secrets()...)
	}
}
