package transport

import (
	"cmp"
	"errors"
	"net"
	"net/netip"
	"net/url"
	"syscall"

	"cloudevent-player/internal/endpoint"
)

// ErrLinkLocal is the error that CheckAddress returns.
var ErrLinkLocal = errors.New("a URL from a page or the API may not lead to a link-local address")

// CheckAddress refuses the IP addresses at which cloud metadata services give out credentials. It accepts any host name.
func CheckAddress(host string) error {
	address, err := netip.ParseAddr(host)
	if err != nil {
		return nil //nolint:nilerr // a name is checked when it has been resolved
	}
	address = address.Unmap().WithZone("")
	if address.IsLinkLocalUnicast() || address.IsLinkLocalMulticast() || address == netip.MustParseAddr("fd00:ec2::254") {
		return ErrLinkLocal
	}
	return nil
}

// CheckBroker refuses at once a broker from a page or the API that the dialer would refuse later.
func CheckBroker(broker endpoint.Broker) (err error) {
	if !broker.IsCustom {
		return nil
	}
	for _, address := range broker.Hosts {
		host, _, _ := net.SplitHostPort(address)
		err = cmp.Or(err, CheckAddress(host))
	}
	if broker.OAuth != nil {
		if tokenURL, parseErr := url.Parse(broker.OAuth.TokenURL); parseErr == nil {
			err = cmp.Or(err, CheckAddress(tokenURL.Hostname()))
		}
	}
	return err
}

// NewDialer returns a dialer that checks the address of a custom URL just before it connects,
// so that a host name cannot resolve to another address after the check.
func NewDialer(target Target) *net.Dialer {
	dialer := &net.Dialer{Timeout: target.Timeout}
	if target.IsCustom || target.Credentials.IsCustom {
		dialer.Control = func(_, address string, _ syscall.RawConn) error {
			host, _, err := net.SplitHostPort(address)
			return errors.Join(err, CheckAddress(host))
		}
	}
	return dialer
}

// NewBrokerDialer returns the dialer for reading from a broker, and for the servers that its credentials name.
func NewBrokerDialer(credentials endpoint.Credentials) *net.Dialer {
	return NewDialer(Target{Credentials: credentials, Timeout: ConnectTimeout})
}
