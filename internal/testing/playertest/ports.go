package playertest

import (
	"errors"
	"net"
	"testing"
	"time"
)

// Port is a reserved loopback port. A server may listen on it, stop and listen again, and meanwhile the system gives the port
// to nobody who asks for a free one. The reservation is an accepted connection, which outlives its listener.
type Port struct {
	// Number is in decimal.
	Number string

	dialed, accepted net.Conn
}

// NewPort reserves a port until Release is called.
func NewPort() (*Port, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	port, address := &Port{}, listener.Addr().String()
	_, port.Number, _ = net.SplitHostPort(address)
	if port.dialed, err = net.Dial("tcp", address); err == nil {
		port.accepted, err = listener.Accept()
	}
	if err := errors.Join(err, listener.Close()); err != nil {
		return nil, err
	}
	waitUntilClosed(address)
	return port, nil
}

// Release ends the reservation.
func (p *Port) Release() { _, _ = p.dialed.Close(), p.accepted.Close() }

// ReservePort returns the number of a port that is reserved until the test ends, for a server that must know its port
// beforehand or that restarts.
func ReservePort(tb testing.TB) string {
	tb.Helper()
	port, err := NewPort()
	Must(tb, err)
	tb.Cleanup(port.Release)
	return port.Number
}

// ClosedPort returns a loopback port that refuses connections until the test ends.
func ClosedPort(tb testing.TB) string {
	tb.Helper()
	return ReservePort(tb)
}

// waitUntilClosed is for a listener that this process has closed. A child process that another test is just starting has
// a copy of every socket for a moment, and so keeps the listener open.
func waitUntilClosed(address string) {
	for deadline := time.Now().Add(Timeout); time.Now().Before(deadline); <-time.After(time.Millisecond) {
		connection, err := net.Dial("tcp", address)
		if err != nil {
			return
		}
		_ = connection.Close()
	}
}
