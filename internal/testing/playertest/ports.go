package playertest

import (
	"net"
	"testing"
)

// FreePort returns a loopback port that nothing listens on, for a server that cannot choose its own.
func FreePort(tb testing.TB) string {
	tb.Helper()
	port, err := freePort()
	Must(tb, err)
	return port
}

func freePort() (string, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	_, port, _ := net.SplitHostPort(listener.Addr().String())
	return port, listener.Close()
}

// ClosedPort returns a loopback port that refuses connections until the test ends. Another test's server could take a free
// port, so this is the local port of an open connection.
func ClosedPort(tb testing.TB) string {
	tb.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Must(tb, err)
	tb.Cleanup(func() { Must(tb, listener.Close()) })
	connection, err := net.Dial("tcp", listener.Addr().String())
	Must(tb, err)
	tb.Cleanup(func() { Must(tb, connection.Close()) })
	_, port, _ := net.SplitHostPort(connection.LocalAddr().String())
	return port
}
