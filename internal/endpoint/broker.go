// Package endpoint says what a source or a gateway is: its URL, options and credentials, from settings, the policy or a page.
package endpoint

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"cloudevent-player/internal/event"
)

const maxURLBytes = 2048

// Broker is a topic at a Kafka, NATS or MQTT broker, and the way to connect to it.
type Broker struct {
	Binding event.Binding
	// Hosts has the URL's host and then the further seed brokers, each with its port.
	Hosts []string
	// Topic is a topic or subject. It may have wildcards.
	Topic string
	// Stream is the name of a JetStream stream, or empty.
	Stream string
	// Sending is set only for a gateway.
	Sending KafkaSending
	// Domain is the JetStream domain that has the stream, or empty for that of the server itself.
	Domain string
	Credentials
}

// Credentials say how the player and a server prove who they are.
type Credentials struct {
	Username, Password string
	// Mechanism is Kafka's SASL mechanism. Empty means PLAIN.
	Mechanism string
	TLS       bool
	// RootCAs replace the system's certificate authorities, unless nil.
	RootCAs     *x509.CertPool
	Certificate *tls.Certificate
	// NATSCreds is the content of a NATS credentials file.
	NATSCreds string
	// NKeySeed is the private key of a NATS user.
	NKeySeed string
	// OAuth gets the tokens for Kafka's mechanism OAUTHBEARER. It is nil for any other.
	OAuth *OAuth
	// Registry has the schemas of the messages there.
	Registry Registry
	// ClientID is MQTT's client id, in which * stands for random characters. Empty means a random id.
	ClientID string
	// IsCustom means that the addresses came from a page or the API, so each must be checked when it is dialled.
	IsCustom bool
}

// Kafka's SASL mechanisms.
const (
	Plain       = "PLAIN"
	ScramSHA256 = "SCRAM-SHA-256"
	ScramSHA512 = "SCRAM-SHA-512"
	OAuthBearer = "OAUTHBEARER"
)

// Secrets returns the values that must not appear in a log or on a page.
func (b Broker) Secrets() []string {
	secrets := append(b.Registry.Secrets(), b.Password, b.NKeySeed)
	if b.Binding == event.NATS && b.Password == "" { // A user name without a password is a token.
		secrets = append(secrets, b.Username)
	}
	if b.OAuth != nil {
		secrets = append(secrets, b.OAuth.ClientSecret)
	}
	return secrets
}

// HasFixedClientID reports whether a second connection with the same settings would make the broker close the first.
func (b Broker) HasFixedClientID() bool {
	return b.ClientID != "" && !strings.Contains(b.ClientID, "*")
}

// BindingOf returns the binding that a URL's scheme names, and whether there is one.
func BindingOf(address string) (event.Binding, bool) {
	scheme, _, _ := strings.Cut(address, ":")
	binding := event.Binding(strings.ToLower(scheme))
	return binding, binding.IsKnown()
}

// DefaultPort returns the port that a URL with the scheme has if it names none.
func DefaultPort(scheme string, usesTLS bool) string {
	if scheme == string(event.MQTT) && usesTLS {
		return "8883"
	}
	return map[string]string{"http": "80", "https": "443", "kafka": "9092", "nats": "4222", "mqtt": "1883"}[scheme]
}

// parseBroker also returns the URL's query. Its errors never repeat the URL, which may hold a secret.
func parseBroker(text string, credentials Credentials, moreParameters ...string) (Broker, url.Values, error) {
	parsed, err := parseBrokerHost(text)
	if err != nil {
		return Broker{}, nil, err
	}
	broker := Broker{Binding: event.Binding(parsed.Scheme), Topic: strings.TrimPrefix(parsed.Path, "/"), Credentials: credentials}
	query, err := parseBrokerQuery(parsed.RawQuery, append(broker.parameters(), moreParameters...))
	if err != nil {
		return Broker{}, nil, err
	}
	broker.Stream, broker.Domain = query.Get("stream"), query.Get("domain")
	if strings.ContainsAny(broker.Stream+broker.Domain, " \t\r\n.*>/\\") {
		return Broker{}, nil, errors.New("must have a stream and a domain without spaces, dots, slashes or wildcards")
	}
	if err := cmp.Or(broker.checkTopic(), broker.addCredentials(parsed.User, query)); err != nil {
		return Broker{}, nil, err
	}
	for _, host := range append([]string{parsed.Host}, query["seed"]...) {
		seed, err := parseBrokerHost(parsed.Scheme + "://" + host)
		if err != nil || seed.Host != host {
			return Broker{}, nil, errors.New("must have each seed as host:port")
		}
		port := cmp.Or(seed.Port(), DefaultPort(parsed.Scheme, broker.TLS))
		broker.Hosts = append(broker.Hosts, net.JoinHostPort(seed.Hostname(), port))
	}
	return broker, query, nil
}

func parseBrokerHost(text string) (*url.URL, error) {
	parsed, err := url.Parse(text)
	switch {
	case len(text) > maxURLBytes:
		return nil, fmt.Errorf("must have at most %d bytes", maxURLBytes)
	case strings.Contains(text, "#"):
		return nil, errors.New("must have %23 in place of #")
	case err != nil || !event.Binding(parsed.Scheme).IsKnown() || parsed.Hostname() == "":
		return nil, errors.New("must be a URL that starts with kafka://, nats:// or mqtt:// and names a host")
	case parsed.User == nil && strings.Contains(parsed.EscapedPath()+parsed.RawQuery, "@"):
		// A password with a slash would be taken for the topic, and shown.
		return nil, errors.New("must have %2F in place of a slash in its password, and %40 in place of an @ in its topic")
	}
	if _, err := strconv.ParseUint(cmp.Or(parsed.Port(), "0"), 10, 16); err != nil {
		return nil, errors.New("must have a port of at most 65535")
	}
	return parsed, nil
}

func (b Broker) parameters() []string {
	switch b.Binding {
	case event.Kafka:
		return []string{"seed", "mechanism", "tls"}
	case event.NATS:
		return []string{"seed", "stream", "domain", "tls"}
	default:
		return []string{"client_id", "tls"}
	}
}

func parseBrokerQuery(rawQuery string, allowed []string) (url.Values, error) {
	// A plus sign is kept, because the offset of a time has one and no parameter has spaces.
	query, err := url.ParseQuery(strings.ReplaceAll(rawQuery, "+", "%2B"))
	if err != nil {
		return nil, errors.New("must have a query of name=value pairs, separated by &")
	}
	for _, name := range slices.Sorted(maps.Keys(query)) {
		switch values := query[name]; {
		case !slices.Contains(allowed, name):
			return nil, fmt.Errorf("may have only these parameters: %s", strings.Join(allowed, ", "))
		case slices.Contains(values, ""), len(values) > 1 && name != "seed":
			return nil, fmt.Errorf("must have one value for %s", name)
		}
	}
	return query, nil
}

func (b *Broker) addCredentials(user *url.Userinfo, query url.Values) error {
	password, _ := user.Password()
	if user.Username() != "" && b.Username != "" || password != "" && b.Password != "" ||
		query.Has("mechanism") && b.Mechanism != "" || query.Has("client_id") && b.ClientID != "" {
		return errors.New("must not repeat the username, password, mechanism or client_id that is given beside it")
	}
	b.Username, b.Password = cmp.Or(b.Username, user.Username()), cmp.Or(b.Password, password)
	b.Mechanism = strings.ToUpper(cmp.Or(b.Mechanism, query.Get("mechanism")))
	b.ClientID = cmp.Or(b.ClientID, query.Get("client_id"))
	usesTLS, err := strconv.ParseBool(cmp.Or(query.Get("tls"), "false"))
	if err != nil {
		return errors.New("must have true or false for tls")
	}
	b.TLS = b.TLS || usesTLS || b.RootCAs != nil || b.Certificate != nil
	if b.OAuth != nil {
		b.Mechanism = cmp.Or(b.Mechanism, OAuthBearer)
	}
	return cmp.Or(b.checkProtocolKeys(), b.checkLogin())
}

const maxClientIDBytes = 256

func (b Broker) checkProtocolKeys() error {
	switch {
	case b.Mechanism != "" && b.Binding != event.Kafka:
		return errors.New("must be a Kafka URL to have a mechanism or oauth")
	case b.NATSCreds+b.NKeySeed != "" && b.Binding != event.NATS:
		return errors.New("must be a NATS URL to have creds or an nkey_seed")
	case b.NATSCreds != "" && b.NKeySeed != "":
		return errors.New("must not have both creds and an nkey_seed")
	case b.ClientID != "" && b.Binding != event.MQTT:
		return errors.New("must be an MQTT URL to have a client_id; that of Kafka's OAuth client goes under oauth")
	case len(b.ClientID) > maxClientIDBytes || !utf8.ValidString(b.ClientID) || strings.ContainsFunc(b.ClientID, unicode.IsControl):
		return fmt.Errorf("must have a client_id of at most %d bytes, on one line", maxClientIDBytes)
	}
	return nil
}

func (b Broker) checkLogin() error {
	switch {
	case !slices.Contains([]string{"", Plain, ScramSHA256, ScramSHA512, OAuthBearer}, b.Mechanism):
		return fmt.Errorf("must have the mechanism %s, %s, %s or %s", Plain, ScramSHA256, ScramSHA512, OAuthBearer)
	case b.Mechanism == OAuthBearer && b.OAuth == nil:
		return errors.New("must have oauth beside it, with token_url, client_id and client_secret, to use " + OAuthBearer)
	case b.OAuth != nil && (b.Mechanism != OAuthBearer || b.Username+b.Password != ""):
		return errors.New("must have no username, password or other mechanism together with oauth")
	case b.OAuth == nil && b.Username == "" && (b.Password != "" || b.Mechanism != ""):
		return errors.New("must have a username to go with its password or mechanism")
	case b.Binding == event.Kafka && b.Username != "" && b.Password == "":
		return errors.New("must have a password to go with its username")
	}
	return nil
}

var (
	kafkaTopic  = regexp.MustCompile(`^[\w.*-]{1,249}$`)
	natsSubject = regexp.MustCompile(`^(([^ .*>]+|\*)\.)*([^ .*>]+|\*|>)$`)
	mqttTopic   = regexp.MustCompile(`^(([^/+#]*|\+)/)*([^/+#]*|\+|#)$`)
)

func (b Broker) checkTopic() error {
	switch {
	case b.Topic == "":
		return fmt.Errorf("must name a topic, as in %s://host/orders", b.Binding)
	case !utf8.ValidString(b.Topic) || strings.ContainsFunc(b.Topic, unicode.IsControl):
		return errors.New("must have a topic in UTF-8, without control characters")
	case b.Binding == event.Kafka && !kafkaTopic.MatchString(b.Topic):
		return errors.New("must have a topic of at most 249 letters, digits, dots, hyphens and underscores")
	case b.Binding == event.NATS && !natsSubject.MatchString(b.Topic):
		return errors.New("must have a subject of words separated by dots, where * is a whole word and > is the last")
	case b.Binding == event.MQTT && !mqttTopic.MatchString(b.Topic):
		return errors.New("must have a topic in which + is a whole level, and %23 is the last")
	case b.Binding == event.MQTT && (strings.HasPrefix(b.Topic, "$share/") || strings.HasPrefix(b.Topic, "$queue/")):
		return errors.New("must not name a shared subscription, which would take messages from its other members")
	}
	return nil
}

// HasWildcard reports whether the topic can match several.
func (b Broker) HasWildcard() bool {
	if b.Binding == event.MQTT {
		return strings.ContainsAny(b.Topic, "+#")
	}
	return strings.ContainsAny(b.Topic, "*>")
}
