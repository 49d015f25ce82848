package middleware

import (
	"net/http"
	"net/netip"
	"slices"
	"strings"

	"github.com/labstack/echo/v4"
)

// Proxies are the networks whose forwarding headers count.
type Proxies []netip.Prefix

func (p Proxies) has(address netip.Addr) bool {
	return slices.ContainsFunc(p, func(network netip.Prefix) bool { return network.Contains(address.Unmap().WithZone("")) })
}

func addressIn(text string) (netip.Addr, error) {
	if withPort, err := netip.ParseAddrPort(text); err == nil {
		return withPort.Addr(), nil
	}
	return netip.ParseAddr(text)
}

// ClientAddress follows X-Forwarded-For back from the connection for as long as a trusted proxy wrote it.
func (p Proxies) ClientAddress(r *http.Request) string {
	client, _ := addressIn(r.RemoteAddr)
	if p.has(client) {
		for _, hop := range slices.Backward(strings.Split(strings.Join(r.Header.Values("X-Forwarded-For"), ","), ",")) {
			earlier, err := addressIn(strings.TrimSpace(hop))
			if err != nil || !p.has(client) {
				break
			}
			client = earlier
		}
	}
	return client.Unmap().WithZone("").String()
}

// Prefix returns a trusted proxy's X-Forwarded-Prefix, without a final slash.
func (p Proxies) Prefix(r *http.Request) string {
	prefix := r.Header.Get("X-Forwarded-Prefix")
	if prefix == "" {
		return ""
	}
	if peer, _ := addressIn(r.RemoteAddr); !p.has(peer) {
		return ""
	}
	return strings.TrimRight(prefix, "/")
}

// StripBase routes a request under the public URL's path as one without it, so a proxy may keep or strip that path.
// sections are the first segments of the routes. They tell /events/pub, stripped already, from a base of /events.
func StripBase(base string, sections []string) echo.MiddlewareFunc {
	return func(next echo.HandlerFunc) echo.HandlerFunc {
		return func(c echo.Context) error {
			target := c.Request().URL
			if rest, found := strings.CutPrefix(target.Path, base); found && (rest == "" || rest[0] == '/') {
				if slices.Contains(sections, Section(rest)) {
					target.Path, target.RawPath = "/"+strings.TrimPrefix(rest, "/"), ""
				}
			}
			return next(c)
		}
	}
}

// Section returns the first segment of a path.
func Section(path string) string {
	section, _, _ := strings.Cut(strings.TrimPrefix(path, "/"), "/")
	return section
}
