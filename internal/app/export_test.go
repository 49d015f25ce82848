package app

import "net"

// ListenOn has Serve take its connections from elsewhere.
func (p *Player) ListenOn(listener net.Listener) {
	_ = p.main.listener.Close()
	p.main.listener = listener
}
