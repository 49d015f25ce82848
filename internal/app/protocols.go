package app

import (
	"context"
	"slices"

	"cloudevent-player/handlers"
	"cloudevent-player/internal/access"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/sources"
	"cloudevent-player/internal/transport"
	"cloudevent-player/internal/transport/httptransport"
	"cloudevent-player/internal/transport/kafkatransport"
	"cloudevent-player/internal/transport/mqtttransport"
	"cloudevent-player/internal/transport/natstransport"
)

func senders() transport.Protocols {
	return transport.Protocols{
		"http": httptransport.NewSender, "https": httptransport.NewSender,
		"kafka": kafkatransport.NewSender, "nats": natstransport.NewSender, "mqtt": mqtttransport.NewSender,
	}
}

func openSources(
	ctx context.Context, parts handlers.Dependencies, policy access.Policy, secret string,
) (*sources.Manager, error) {
	return sources.Open(ctx, slices.Concat(parts.Config.Sources, policy.Sources), policy.Gateways, sources.Dependencies{
		Store: parts.Store, Ingest: parts.Ingest, Secrets: parts.Secrets, Metrics: parts.Metrics, Logger: parts.Logger,
		SessionSecret: secret,
		Protocols: map[event.Binding]transport.SourceProtocol{
			event.Kafka: {NewSource: kafkatransport.NewSource, ListTopics: kafkatransport.ListTopics},
			event.NATS:  {NewSource: natstransport.NewSource, ListTopics: natstransport.ListTopics},
			event.MQTT:  {NewSource: mqtttransport.NewSource, ListTopics: mqtttransport.ListTopics},
		},
	})
}
