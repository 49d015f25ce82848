package transport

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"io"
	"net"
	"strings"
	"syscall"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/event"
)

// ClientName is how the player names itself to a broker.
const ClientName = "cloudevent-player"

const maxErrorShown = 500

// TLSConfig returns the TLS settings for a server.
func TLSConfig(credentials endpoint.Credentials) *tls.Config {
	settings := &tls.Config{RootCAs: credentials.RootCAs, MinVersion: tls.VersionTLS12}
	if credentials.Certificate != nil {
		settings.Certificates = []tls.Certificate{*credentials.Certificate}
	}
	return settings
}

// Dial connects to one of a broker's hosts, with TLS if the credentials ask for it.
func Dial(ctx context.Context, dialer *net.Dialer, credentials endpoint.Credentials, host string) (net.Conn, error) {
	if credentials.TLS {
		return (&tls.Dialer{NetDialer: dialer, Config: TLSConfig(credentials)}).DialContext(ctx, "tcp", host)
	}
	return dialer.DialContext(ctx, "tcp", host)
}

// ExplainConnection describes in plain words an error that a connection to any broker can have.
func ExplainConnection(err error) string {
	if dnsErr, ok := errors.AsType[*net.DNSError](err); ok {
		return "unknown host " + dnsErr.Name
	}
	if certificate, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		if _, isUntrusted := errors.AsType[x509.UnknownAuthorityError](err); isUntrusted {
			return "bad certificate: its authority is unknown; give the authority as ca, or as ca_file in the policy file"
		}
		return "bad certificate: " + certificate.Err.Error()
	}
	if _, ok := errors.AsType[tls.RecordHeaderError](err); ok {
		return "the broker does not use TLS on this port"
	}
	address := "there"
	if opErr, ok := errors.AsType[*net.OpError](err); ok && opErr.Addr != nil {
		address = "at " + opErr.Addr.String() // It may be one that the broker advertised, and not the URL's.
	}
	netErr, isNetErr := errors.AsType[net.Error](err)
	switch {
	case errors.Is(err, ErrLinkLocal):
		return ErrLinkLocal.Error()
	case errors.Is(err, syscall.ECONNREFUSED):
		return "connection refused: nothing listens " + address
	case isNetErr && netErr.Timeout():
		return "timed out: the broker did not answer"
	case strings.Contains(err.Error(), "remote error: tls: "): // Package crypto/tls does not export the type of an alert.
		_, alert, _ := strings.Cut(err.Error(), "remote error: tls: ")
		return "the broker refused the TLS connection (" + event.Clip(alert, 80) + "); check the client certificate"
	case errors.Is(err, syscall.ECONNRESET), errors.Is(err, syscall.EPIPE), errors.Is(err, io.EOF),
		errors.Is(err, io.ErrUnexpectedEOF):
		return "the broker closed the connection; if that is repeated, check tls and the credentials"
	}
	return event.Clip(strings.ToValidUTF8(err.Error(), "\ufffd"), maxErrorShown)
}
