package endpoint

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// definition is how a source or a gateway was written. Others are made from it as text, so that they get every key.
type definition struct {
	entry string
	files Files
	// like names the configured connection that a saved entry takes its credentials from.
	like    string
	isSaved bool
}

func textOf(entry any) string {
	text, _ := yaml.Marshal(entry) // An entry has only strings, flags and maps.
	return string(text)
}

// entryOf ignores the keys that only another kind of entry has.
func entryOf[Entry any](text string) (entry Entry, err error) {
	if yaml.Unmarshal([]byte(text), &entry) != nil {
		err = errors.New("the stored entry cannot be read") // The original error may quote a secret.
	}
	return entry, err
}

// Connection is the way in which a source or a gateway connects to its broker. A new one can be made like it.
type Connection struct {
	// Name is that of the source or the gateway.
	Name string
	// Address is a URL with only the broker's scheme, host and port.
	Address string
	// Username is empty if there is none, or if it is a secret.
	Username string

	url    string
	broker Broker
	definition
}

func connectionTo(broker Broker, name, address string, written definition) Connection {
	c := Connection{
		Name: name, Address: string(broker.Binding) + "://" + broker.Hosts[0], url: address, broker: broker, definition: written,
	}
	if !written.isSaved {
		c.like = name
	}
	if broker.OAuth != nil {
		c.Username = broker.OAuth.ClientID
	} else if broker.Password != "" {
		c.Username = broker.Username
	}
	return c
}

// Connection returns the way in which the source connects.
func (s Source) Connection() Connection { return connectionTo(s.Broker, s.Name, s.url, s.definition) }

// Connection returns the way in which the gateway connects, unless it is not at a broker.
func (g Gateway) Connection() (Connection, bool) {
	address, err := WithTopic(g.URL, "any", "")
	if err != nil {
		return Connection{}, false
	}
	broker, err := ParseBrokerGateway(address, g.Credentials)
	if err != nil {
		return Connection{}, false
	}
	written := g.definition
	if written.entry == "" { // A gateway that is only a URL is on the list that admins edit, so it counts as saved.
		written = definition{files: entered(), isSaved: true}
	}
	return connectionTo(broker, cmp.Or(g.Name, g.MaskedURL), g.URL, written), true
}

// IsSameAs reports whether both reach the same broker as the same user.
func (c Connection) IsSameAs(other Connection) bool {
	a, b := c.broker, other.broker
	return c.Address == other.Address && c.Username == other.Username && slices.Equal(a.Secrets(), b.Secrets()) &&
		a.Domain == b.Domain && a.NATSCreds == b.NATSCreds && a.ClientID == b.ClientID &&
		slices.EqualFunc(a.certificateChain(), b.certificateChain(), bytes.Equal)
}

func (c Credentials) certificateChain() [][]byte {
	if c.Certificate == nil {
		return nil
	}
	return c.Certificate.Certificate
}

// WithTopic returns a broker's URL with another topic and stream. Of its query, only the way to connect remains.
func WithTopic(address, topic, stream string) (string, error) {
	parsed, query, err := splitBrokerURL(address)
	if err != nil {
		return "", err
	}
	for name := range query {
		if !isConnectionParameter(name) {
			query.Del(name)
		}
	}
	if stream != "" {
		query.Set("stream", stream)
	}
	return joinBrokerURL(parsed, topic, query), nil
}

func isConnectionParameter(name string) bool {
	return slices.Contains([]string{"seed", "mechanism", "tls", "domain", "client_id"}, name)
}

func splitBrokerURL(address string) (*url.URL, url.Values, error) {
	parsed, err := parseBrokerHost(address)
	if err != nil {
		return nil, nil, err
	}
	query, err := parseBrokerQuery(parsed.RawQuery, everyParameter(parsed.Scheme))
	return parsed, query, err
}

// joinBrokerURL leaves wildcards and ports as people write them. It escapes braces, so the result has no ${NAME}.
func joinBrokerURL(server *url.URL, topic string, query url.Values) string {
	readable := strings.NewReplacer("%2A", "*", "%3E", ">", "%2F", "/", "%3A", ":", "%2B", "+", "+", "%20")
	address := (&url.URL{Scheme: server.Scheme, User: server.User, Host: server.Host}).String()
	address += "/" + readable.Replace(url.QueryEscape(topic))
	if len(query) > 0 {
		address += "?" + readable.Replace(query.Encode())
	}
	return address
}

// findConnection returns the connection with the name, provided that the URL names its broker.
func findConnection(known []Connection, name, address string) (Connection, error) {
	parsed, err := parseBrokerHost(address)
	if err != nil {
		return Connection{}, fmt.Errorf("url %w", err)
	}
	problem := fmt.Errorf("no source or gateway has the name %s, whose connection was to be used", name)
	for _, c := range known {
		if c.Name != name {
			continue
		}
		host := net.JoinHostPort(parsed.Hostname(), cmp.Or(parsed.Port(), DefaultPort(parsed.Scheme, c.broker.TLS)))
		if strings.EqualFold(parsed.Scheme+"://"+host, c.Address) {
			return c, nil
		}
		problem = fmt.Errorf("the credentials of %s go only to its own broker, %s", name, c.Address)
	}
	return Connection{}, problem
}

// apply returns an entry that connects as c does, with the topic and the options of another.
func (c Connection) apply(own SourceEntry) (SourceEntry, error) {
	options := SourceEntry{Name: own.Name, URL: own.URL, From: own.From, Until: own.Until, Wrap: own.Wrap}
	options.Registry = own.Registry
	parsed, ownQuery, err := splitBrokerURL(own.URL)
	if err = cmp.Or(err, entered().expand(&own.URL, &own.From, &own.Until)); err != nil {
		return own, err
	}
	if textOf(own) != textOf(options) || parsed.User != nil || ownQuery.Has("seed") || ownQuery.Has("tls") ||
		ownQuery.Has("mechanism") {
		return own, errors.New("with like, no credentials, seed, tls or mechanism may be given")
	}
	entry, err := entryOf[SourceEntry](c.entry)
	server, query, urlErr := splitBrokerURL(c.url)
	if err = cmp.Or(err, urlErr); err != nil {
		return own, err
	}
	if ownQuery.Has("client_id") {
		entry.ClientID = ""
	}
	for name, values := range query {
		if isConnectionParameter(name) && !ownQuery.Has(name) {
			ownQuery[name] = values
		}
	}
	entry.Name, entry.From, entry.Until, entry.Wrap = own.Name, own.From, own.Until, own.Wrap
	entry.Registry = cmp.Or(own.Registry, entry.Registry)
	entry.URL = joinBrokerURL(server, strings.TrimPrefix(parsed.Path, "/"), ownQuery)
	return entry, nil
}
