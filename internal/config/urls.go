package config

import (
	"net"
	"net/url"
	"strings"

	"cloudevent-player/internal/event"
)

// IsPostgres reports whether the store's address is a PostgreSQL URL, and not a file.
func IsPostgres(address string) bool {
	return strings.HasPrefix(address, "postgres://") || strings.HasPrefix(address, "postgresql://")
}

// LocalURL returns the URL at which this machine reaches a server that listens on address.
func LocalURL(address string) *url.URL {
	host, port, _ := net.SplitHostPort(address)
	if ip := net.ParseIP(host); host == "" || ip.IsUnspecified() {
		host = "localhost"
	}
	return &url.URL{Scheme: "http", Host: net.JoinHostPort(host, port)}
}

// IsLoopback reports whether a host, with or without a port, can only mean this machine.
func IsLoopback(host string) bool {
	if withoutPort, _, err := net.SplitHostPort(host); err == nil {
		host = withoutPort
	}
	return strings.EqualFold(host, "localhost") || net.ParseIP(strings.Trim(host, "[]")).IsLoopback()
}

// ShowDatabase returns the store's file or URL, without credentials.
func ShowDatabase(address string) string {
	if !IsPostgres(address) {
		return address
	}
	// Mask up to the last @, because a password with an unescaped slash would otherwise be taken for part of the path.
	scheme, rest, _ := strings.Cut(address, "://")
	if at := strings.LastIndexByte(rest, '@'); at >= 0 {
		if strings.Contains(rest[:at], "?") {
			return scheme + "://" + event.Masked
		}
		rest = event.Masked + rest[at:]
	}
	return event.MaskURL(scheme + "://" + rest)
}
