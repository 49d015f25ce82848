package endpoint

import (
	"net/http"
	"strings"

	"cloudevent-player/internal/secret"
)

// Gateway is a destination for events. Its headers and credentials are used only for its own URL.
type Gateway struct {
	Name, URL string
	// MaskedURL is the URL with its credentials and the values of variables masked.
	MaskedURL string
	Header    http.Header
	Credentials

	// variableValues are the values that replaced ${NAME} in the headers, or in the URL after its host.
	variableValues []string
	definition     definition
}

// GatewayAt returns the gateway that has nothing but a URL.
func GatewayAt(address string) Gateway { return Gateway{URL: address, MaskedURL: ShowURL(address)} }

// HasSecret reports whether requests carry a secret. Responses must then be hidden, because they may repeat it.
func (g Gateway) HasSecret() bool {
	return len(g.Header) > 0 || g.MaskedURL != g.URL || g.Username != "" || g.OAuth != nil || g.NKeySeed != ""
}

// AddSecretsTo gives a masker the values that must not appear in a log or on a page.
func (g Gateway) AddSecretsTo(masker *secret.Masker) {
	masker.Add(g.variableValues...)
	masker.Add(g.Password, PasswordIn(g.URL))
	masker.Add(g.Registry.Secrets()...)
	if broker, err := ParseBrokerGateway(g.URL, g.Credentials); err == nil {
		masker.Add(broker.Secrets()...)
	}
	for name := range g.Header {
		if !isOrdinaryHeader(name) {
			masker.AddHeader(name, g.Header.Get(name))
		}
	}
}

// isOrdinaryHeader reports whether a header normally has a common value, such as application/json, that is not a secret.
func isOrdinaryHeader(name string) bool {
	return name == "Host" || name == "User-Agent" || name == "Cache-Control" || name == "Origin" ||
		strings.HasPrefix(name, "Accept") || strings.HasPrefix(name, "Content-")
}
