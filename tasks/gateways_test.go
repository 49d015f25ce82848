package tasks

import (
	"log/slog"
	"path/filepath"
	"testing"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/config"
	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/store"
	"cloudevent-player/internal/transport"
)

func TestOnlyAGatewayThatAnAdminEnteredHasItsAddressCheckedWhenDialled(t *testing.T) {
	const configured, entered = "http://configured.example/", "http://entered.example/"
	db, err := store.Open(t.Context(), store.Options{Address: filepath.Join(t.TempDir(), "player.db")},
		slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = db.Close() }()
	var settings config.Config
	settings.Generator.Gateways = []string{configured}
	gateways, err := NewGateways(settings, func() access.Policy { return access.Policy{} }, OwnSink{}, db)
	gateways.FromSources = func() []endpoint.Gateway { return nil }
	if _, addErr := gateways.Add(t.Context(), entered); err != nil || addErr != nil {
		t.Fatal(err, addErr)
	}
	for address, isChecked := range map[string]bool{configured: false, entered: true} {
		gateway, err := gateways.choose(access.Caller{Role: access.Operator}, address)
		if dialer := transport.NewDialer(gateway.targetOf(plan{}, 0)); err != nil || (dialer.Control != nil) != isChecked {
			t.Errorf("%s: checked is not %v, or error %v", address, isChecked, err)
		}
	}
}
