package sources

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/secret"
	"cloudevent-player/internal/transport"
)

func connectionsOf(sources []endpoint.Source, gateways []endpoint.Gateway) (connections []endpoint.Connection) {
	for _, source := range sources {
		connections = append(connections, source.Connection())
	}
	for _, gateway := range gateways {
		if connection, isBroker := gateway.Connection(); isBroker {
			connections = append(connections, connection)
		}
	}
	return connections
}

// Connections returns one connection for each broker and user among the sources and some gateways.
func (m *Manager) Connections(listed []endpoint.Gateway) (distinct []endpoint.Connection) {
	for _, connection := range connectionsOf(m.loadedSources(), listed) {
		if !slices.ContainsFunc(distinct, connection.IsSameAs) {
			distinct = append(distinct, connection)
		}
	}
	return distinct
}

// Topics lists the topics or streams at the broker of a request, whose own topic may be missing. It stores nothing.
func (m *Manager) Topics(ctx context.Context, request endpoint.Request, listed []endpoint.Gateway) ([]api.Topic, error) {
	address, err := endpoint.WithTopic(request.URL, "any", "")
	if err != nil {
		return nil, refusal(fmt.Errorf("url %w", err))
	}
	request.URL, request.From = address, ""
	_, source, err := m.check(ctx, request, listed)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, transport.ConnectTimeout)
	defer cancel()
	found, err := m.deps.Protocols[source.Binding].ListTopics(ctx, source.Broker)
	if err != nil {
		var secrets secret.Masker // A broker's own words may repeat what it was sent.
		secrets.Add(source.Secrets()...)
		return nil, fault.New(fault.BadFields, "%s", secrets.Mask(err.Error()))
	}
	topics := make([]api.Topic, len(found))
	for i, topic := range found {
		topics[i] = api.Topic(topic)
	}
	slices.SortFunc(topics, func(a, b api.Topic) int { return strings.Compare(a.Name, b.Name) })
	return topics, nil
}
