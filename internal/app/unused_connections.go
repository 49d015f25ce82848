package app

import (
	"net"
	"net/http"
	"sync"
)

// unusedConnections are connections that a browser opened in advance and has not used yet. They are closed at shutdown,
// which would otherwise wait five seconds for them.
type unusedConnections struct {
	mu  sync.Mutex
	set map[net.Conn]struct{}
}

func trackUnusedConnections(server *http.Server) *unusedConnections {
	unused := &unusedConnections{set: map[net.Conn]struct{}{}}
	server.ConnState = func(conn net.Conn, state http.ConnState) {
		if state == http.StateIdle {
			return // It was removed when it became active.
		}
		unused.mu.Lock()
		defer unused.mu.Unlock()
		if state == http.StateNew {
			unused.set[conn] = struct{}{}
		} else {
			delete(unused.set, conn)
		}
	}
	return unused
}

func (u *unusedConnections) close() {
	u.mu.Lock()
	defer u.mu.Unlock()
	for conn := range u.set {
		_ = conn.Close()
	}
}
