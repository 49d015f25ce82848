package tasks

import (
	"cmp"
	"context"
	"slices"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/store"
)

// Add adds a gateway to the configured list and saves it. The saved list then replaces the start-up list.
func (g Gateways) Add(ctx context.Context, address string) (Gateway, error) {
	if err := cmp.Or(endpoint.CheckGatewayURL(address), checkHost(address)); err != nil {
		return Gateway{}, fault.InFields(fault.Field{Name: "url", Message: err.Error()})
	}
	return g.gatewayAt(address), g.change(ctx, func(urls []string) ([]string, error) {
		if slices.Contains(urls, address) {
			return urls, nil
		}
		if len(urls) >= maxGateways {
			return nil, fault.New(fault.TooLarge, "the list has %d gateways, which is the limit", maxGateways)
		}
		return append(urls, address), nil
	})
}

// Remove removes the gateway with the given key from the configured list.
func (g Gateways) Remove(ctx context.Context, key string) (removed Gateway, err error) {
	err = g.change(ctx, func(urls []string) ([]string, error) {
		var listed bool
		if removed, listed = find(g.listOf(urls), key); !listed {
			return nil, fault.New(fault.NotFound, "there is no such gateway on the list")
		}
		return slices.DeleteFunc(urls, func(address string) bool {
			return address == removed.definition.URL || address == removed.target
		}), nil
	})
	return removed, err
}

// Reset deletes the saved list, so that the start-up list applies again.
func (g Gateways) Reset(ctx context.Context) error {
	return g.store.Override(ctx, func(overrides *store.Overrides) error {
		overrides.SealedGateways = nil
		return nil
	})
}

func (g Gateways) change(ctx context.Context, edit func([]string) ([]string, error)) error {
	return g.store.Override(ctx, func(overrides *store.Overrides) error {
		urls, _ := g.urlsIn(*overrides)
		urls, err := edit(urls)
		if err == nil {
			overrides.SealedGateways, err = g.box.Seal("", urls)
		}
		return err
	})
}
