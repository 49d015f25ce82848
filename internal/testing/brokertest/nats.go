package brokertest

import (
	"cmp"
	"strconv"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"cloudevent-player/internal/testing/playertest"
)

// StartNATS runs a NATS server with JetStream inside the test. It sets options.Port, on which a later server may listen.
func StartNATS(tb testing.TB, options *server.Options) *server.Server {
	tb.Helper()
	options.Host = "127.0.0.1"
	if options.Port == 0 {
		options.Port, _ = strconv.Atoi(playertest.ReservePort(tb))
	}
	// With an operator, JetStream would need a system account.
	options.JetStream = options.TrustedKeys == nil
	options.StoreDir, options.NoSigs = cmp.Or(options.StoreDir, tb.TempDir()), true
	broker, err := server.NewServer(options)
	playertest.Must(tb, err)
	broker.Start()
	tb.Cleanup(func() {
		broker.Shutdown()
		broker.WaitForShutdown()
	})
	if !broker.ReadyForConnections(playertest.Timeout) {
		tb.Fatal("the NATS server did not start")
	}
	return broker
}
