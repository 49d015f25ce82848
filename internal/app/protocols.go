package app

import (
	"context"
	"slices"

	"cloudevent-player/handlers"
	"cloudevent-player/internal/access"
	"cloudevent-player/internal/endpoint"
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

func openSources(ctx context.Context, parts handlers.Dependencies, policy access.Policy) (*sources.Manager, error) {
	configured := slices.Concat(parts.Config.Sources, policy.Sources)
	if err := endpoint.CheckSources(configured); err != nil {
		return nil, err
	}
	return sources.Open(ctx, configured, sources.Dependencies{
		Store: parts.Store, Ingest: parts.Ingest, Secrets: parts.Secrets, Metrics: parts.Metrics, Logger: parts.Logger,
		Protocols: map[event.Binding]func(endpoint.Source) transport.Source{
			event.Kafka: kafkatransport.NewSource, event.NATS: natstransport.NewSource, event.MQTT: mqtttransport.NewSource,
		},
	})
}
