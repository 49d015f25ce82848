package app

import (
	"net"
	"net/http"
	"sync"
)

// unusedConnections are those that a browser opened ahead of need. Shutdown would wait five seconds for each.
type unusedConnections struct {
	mu  sync.Mutex
	set map[net.Conn]struct{}
}

func trackUnused(server *http.Server) *unusedConnections {
	unused := &unusedConnections{set: map[net.Conn]struct{}{}}
	server.ConnState = func(conn net.Conn, state http.ConnState) {
		if state == http.StateIdle {
			return // it has been active before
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
