package endpoint

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/textfile"
)

// GatewayEntry is a gateway as the policy file has it.
type GatewayEntry struct {
	Name    string            `yaml:"name"`
	URL     string            `yaml:"url"`
	Headers map[string]string `yaml:"headers"`

	credentialsEntry `yaml:",inline"`
}

// LoadGateways checks some entries, and reads what they refer to.
func LoadGateways(entries []GatewayEntry, files Files) (gateways []Gateway, err error) {
	for i, entry := range entries {
		gateway, err := entry.load(files)
		if err == nil && slices.ContainsFunc(gateways, func(g Gateway) bool { return g.URL == gateway.URL }) {
			err = errors.New("an earlier gateway has the same url")
		}
		if err != nil {
			return nil, fmt.Errorf("gateway %d: %w", i+1, err)
		}
		gateways = append(gateways, gateway)
	}
	return gateways, nil
}

func (e GatewayEntry) load(files Files) (gateway Gateway, err error) {
	var values []string
	noting := files
	noting.Variable = func(name string) string {
		values = append(values, files.Variable(name))
		return values[len(values)-1]
	}
	masked, _ := textfile.Expand(e.URL, func(string) string { return event.Masked })
	gateway = Gateway{Name: e.Name, URL: e.URL, MaskedURL: ShowURL(masked), Header: http.Header{}}
	gateway.definition = definition{entry: textOf(e), files: files}
	if err := noting.expand(&gateway.URL); err != nil {
		return gateway, err
	}
	for name, value := range e.Headers {
		if err := noting.expand(&value); err != nil {
			return gateway, err
		}
		if !httpguts.ValidHeaderFieldName(name) || !httpguts.ValidHeaderFieldValue(value) {
			return gateway, errors.New("a header has a character that HTTP does not allow")
		}
		gateway.Header.Set(name, value)
	}
	gateway.Credentials, err = e.credentials(files)
	if err = cmp.Or(err, gateway.checkProtocol()); err != nil {
		return gateway, err
	}
	parsed, _ := url.Parse(gateway.URL) // It was parsed in checkProtocol.
	gateway.variableValues = slices.DeleteFunc(values, func(value string) bool {
		return strings.Contains(parsed.Scheme+"://"+parsed.Host+"/", value)
	})
	return gateway, nil
}

// checkProtocol checks the gateway's URL, and that its protocol has a use for its headers and credentials.
func (g Gateway) checkProtocol() error {
	var err error
	_, isBroker := BindingOf(g.URL)
	switch c := g.Credentials; {
	case isBroker && len(g.Header) > 0:
		return errors.New("headers are only for HTTP, because a broker would pass them on to every consumer")
	case isBroker:
		_, err = ParseBrokerGateway(g.URL, c)
	case c.Mechanism+c.NATSCreds+c.NKeySeed+c.ClientID != "" || c.OAuth != nil || c.TLS:
		return errors.New("mechanism, oauth, creds, nkey_seed, client_id and tls are only for brokers; for HTTP, https:// turns TLS on")
	case c.Username == "" && c.Password != "":
		return errors.New("a password needs a username")
	default:
		_, err = GatewayHosts(g.URL)
	}
	if err != nil {
		return fmt.Errorf("url %w", err)
	}
	return nil
}
