package playertest

import (
	"net"
	"testing"
)

func TestAReservedPortGoesOnlyToAServerThatNamesIt(t *testing.T) {
	reserved := map[string]bool{}
	for range 100 {
		reserved["127.0.0.1:"+ReservePort(t)] = true
	}
	listenAndClose := func(address string) string {
		listener, err := net.Listen("tcp", address)
		Must(t, err)
		Must(t, listener.Close())
		return listener.Addr().String()
	}
	for address := range reserved {
		if _, err := net.Dial("tcp", address); err == nil {
			t.Fatalf("%s accepts a connection without a server", address)
		}
		listenAndClose(address)
		listenAndClose(address)
	}
	// Without the reservations, about one in a hundred of these would get one of the ports.
	for range 2000 {
		if address := listenAndClose("127.0.0.1:0"); reserved[address] {
			t.Fatalf("%s was given away as a free port", address)
		}
	}
}
