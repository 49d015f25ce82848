package transport_test

import (
	"errors"
	"net"
	"testing"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/transport"
)

// The test calls the dialer's check itself, so no connection is made.
func TestWhatAnAdminEntersIsCheckedWhenItIsDialled(t *testing.T) {
	saved := func(body string) (endpoint.Source, endpoint.Gateway) {
		request, parseErr := endpoint.ParseRequest([]byte(body))
		saved, saveErr := request.Save(nil)
		source, sourceErr := saved.Source(nil)
		gateway, err := saved.Gateway(nil)
		if err := errors.Join(parseErr, saveErr, sourceErr, err); err != nil {
			t.Fatal(err)
		}
		return source, gateway
	}
	source, gateway := saved(`{"url":"kafka://broker.example/orders"}`)
	for _, dialer := range []*net.Dialer{
		transport.NewBrokerDialer(source.Credentials), transport.NewDialer(transport.Target{Credentials: gateway.Credentials}),
	} {
		if !errors.Is(dialer.Control("tcp", "[fe80::1]:9092", nil), transport.ErrLinkLocal) ||
			dialer.Control("tcp", "127.0.0.1:1", nil) != nil {
			t.Error("the dialer must refuse a link-local address, and only that")
		}
	}
	for _, body := range []string{
		`{"url":"kafka://broker.example/orders?seed=[fe80::1]:9092"}`,
		`{"url":"kafka://broker.example/orders","oauth":{"token_url":"http://[fe80::1]","client_id":"a","client_secret":"b"}}`,
	} {
		if source, _ := saved(body); !errors.Is(transport.CheckBroker(source.Broker), transport.ErrLinkLocal) {
			t.Errorf("%s is accepted", body)
		}
	}
}
