package sources

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"slices"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/store"
)

const maxGateways = 100

// gatewayList is what the stored gateways gave under a configuration.
type gatewayList struct {
	sealed   []byte
	under    *configuration
	gateways []endpoint.Gateway
}

// Gateways returns the gateways that were made from sources, without those whose connection has left the policy.
func (m *Manager) Gateways() []endpoint.Gateway {
	list := &gatewayList{sealed: m.deps.Store.Overrides().SealedBrokerGateways, under: m.configured.Load()}
	if known := m.gatewayList.Load(); known != nil && known.under == list.under && bytes.Equal(known.sealed, list.sealed) {
		return known.gateways
	}
	all, _ := m.gatewayBox.Open("", list.sealed) // There are none yet, or the session secret has changed.
	for _, saved := range all {
		if gateway, err := saved.Gateway(list.under.connections); err == nil {
			gateway.AddSecretsTo(m.deps.Secrets)
			list.gateways = append(list.gateways, gateway)
		}
	}
	m.gatewayList.Store(list)
	return list.gateways
}

// MakeGateway stores a gateway that connects as a source does, and outlasts it. An empty topic means the source's own.
func (m *Manager) MakeGateway(ctx context.Context, name, topic string) (endpoint.Gateway, error) {
	current, err := m.find(ctx, name)
	if err != nil {
		return endpoint.Gateway{}, err
	}
	if current.problem != nil {
		return endpoint.Gateway{}, fault.New(fault.BadFields, "%s", current.Error)
	}
	if current.source.HasFixedClientID() {
		return endpoint.Gateway{}, fault.New(fault.BadFields, "sending would disconnect the source, which has a fixed client id").
			WithHint("Put a * in its client_id, which stands for random characters.")
	}
	saved, gateway, err := m.gatewayLike(current.source, topic)
	if err != nil {
		return gateway, refusal(err)
	}
	return gateway, m.replaceGateway(ctx, gateway.URL, saved)
}

func (m *Manager) gatewayLike(source endpoint.Source, topic string) (saved endpoint.Saved, gateway endpoint.Gateway, err error) {
	connection := source.Connection()
	request := endpoint.Request{Like: connection.Name}
	if request.URL, err = endpoint.WithTopic(connection.Address, cmp.Or(topic, source.Topic), source.Stream); err != nil {
		return saved, gateway, fmt.Errorf("url %w", err)
	}
	if saved, err = request.Save([]endpoint.Connection{connection}); err == nil {
		gateway, err = saved.Gateway(m.configured.Load().connections)
	}
	return saved, gateway, err
}

// RemoveGateway deletes a gateway that was made from a source, with its credentials.
func (m *Manager) RemoveGateway(ctx context.Context, address string) error {
	return m.replaceGateway(ctx, address)
}

// replaceGateway also deletes the gateways that no longer load, which no page lists.
func (m *Manager) replaceGateway(ctx context.Context, address string, replacement ...endpoint.Saved) error {
	return m.deps.Store.Override(ctx, func(overrides *store.Overrides) (err error) {
		all, _ := m.gatewayBox.Open("", overrides.SealedBrokerGateways) // There are none yet, or the session secret has changed.
		all = slices.DeleteFunc(all, func(saved endpoint.Saved) bool {
			gateway, err := saved.Gateway(m.configured.Load().connections)
			return err != nil || gateway.URL == address
		})
		if len(all)+len(replacement) > maxGateways {
			return fault.New(fault.TooLarge, "%d gateways were made from sources, which is the limit", maxGateways)
		}
		overrides.SealedBrokerGateways, err = m.gatewayBox.Seal("", append(all, replacement...))
		return err
	})
}
