package playertest

import (
	"crypto/rand"
	"crypto/rsa"
	"net"
	"testing"
	"time"

	"cloudevent-player/internal/demo"
)

// StartProvider runs a provider with the demo's accounts and two more: "roleless", and a second operator, "colleague".
func StartProvider(tb testing.TB, tokenLifetime time.Duration) *demo.Provider {
	tb.Helper()
	accounts := append(demo.Accounts(),
		demo.Account{Name: "roleless", Roles: []string{"offline_access"}},
		demo.Account{Name: "colleague", Roles: []string{"operator"}})
	// The port is reserved because some tests close the provider and expect no answer.
	listener, err := net.Listen("tcp", "127.0.0.1:"+ReservePort(tb))
	Must(tb, err)
	provider, err := demo.ServeProvider(listener, SigningKey(tb), accounts, tokenLifetime)
	Must(tb, err)
	tb.Cleanup(func() { _ = provider.Close() })
	return provider
}

// spareKeys are those of tests that have ended. Making a key takes longer than most tests.
var spareKeys = make(chan *rsa.PrivateKey, 64)

// SigningKey returns a key that nothing else uses until the test ends.
func SigningKey(tb testing.TB) (key *rsa.PrivateKey) {
	tb.Helper()
	select {
	case key = <-spareKeys:
	default:
		var err error
		key, err = rsa.GenerateKey(rand.Reader, 2048)
		Must(tb, err)
	}
	tb.Cleanup(func() {
		select {
		case spareKeys <- key:
		default:
		}
	})
	return key
}
