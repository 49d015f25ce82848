package endpoint

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"cloudevent-player/internal/event"
)

const (
	// MaxSources is the limit for the sources of all origins together.
	MaxSources         = 100
	maxSourceNameBytes = 512
)

// Source is a broker's topic whose messages the player reads.
type Source struct {
	// Name identifies the source's stored position, and is shown with its events.
	Name string
	// ShownURL is the URL with its credentials masked.
	ShownURL string
	Broker
	From From
	// Wrap keeps a message that is not a CloudEvent, as the data of an event.
	Wrap bool
	// Until is when the source ends, or zero.
	Until time.Time
	// Digest changes with the entry, and with the variables and files that it refers to. It must not be shown.
	Digest string

	url        string
	definition definition
}

// From is where a source starts while it has no stored position. The zero value means after the latest message.
type From struct {
	Earliest bool
	Time     time.Time
}

// SourceOptions are what the policy file can give beside a source's URL.
type SourceOptions struct {
	Name, From string
	Wrap       bool
	Credentials
}

// ParseSource parses a source's URL. Its errors never repeat the URL, which may hold a secret.
func ParseSource(address string, options SourceOptions) (Source, error) {
	broker, query, err := parseBroker(address, options.Credentials, "from", "wrap")
	if err != nil {
		return Source{}, err
	}
	source := Source{
		Name: cmp.Or(options.Name, DefaultSourceName(address)), ShownURL: ShowURL(address), Broker: broker, url: address,
	}
	if len(source.Name) > maxSourceNameBytes || strings.ContainsFunc(source.Name, unicode.IsControl) {
		return Source{}, fmt.Errorf("must have a name of at most %d bytes, on one line", maxSourceNameBytes)
	}
	if source.Wrap, err = strconv.ParseBool(cmp.Or(query.Get("wrap"), "false")); err != nil {
		return Source{}, errors.New("must have true or false for wrap")
	}
	source.Wrap = source.Wrap || options.Wrap
	if options.From != "" && query.Has("from") {
		return Source{}, errors.New("must not repeat the from that is given beside it")
	}
	if source.From, err = parseFrom(cmp.Or(options.From, query.Get("from"))); err != nil {
		return Source{}, err
	}
	if source.From != (From{}) && broker.Binding != event.Kafka && broker.Stream == "" {
		return Source{}, errors.New("must start from latest, because only Kafka and a JetStream stream keep earlier messages")
	}
	return source, nil
}

// DefaultSourceName returns a valid URL without its credentials and query.
func DefaultSourceName(address string) string {
	address, _, _ = strings.Cut(ShowURL(address), "?")
	return strings.Replace(address, "//"+event.Masked+"@", "//", 1)
}

func parseFrom(text string) (From, error) {
	if text == "" || text == "latest" || text == "earliest" {
		return From{Earliest: text == "earliest"}, nil
	}
	at, err := time.Parse(time.RFC3339, text)
	if err != nil {
		return From{}, errors.New("must have latest, earliest or a time such as 2026-01-31T12:00:00Z for from")
	}
	if at.UnixMilli() <= 0 { // Kafka gives negative times other meanings.
		return From{Earliest: true}, nil
	}
	return From{Time: at}, nil
}

// CheckSources refuses a list that is too long, or in which two sources would share a position.
func CheckSources(sources []Source) error {
	if len(sources) > MaxSources {
		return fmt.Errorf("there are more than %d sources", MaxSources)
	}
	for i, source := range sources {
		if slices.ContainsFunc(sources[:i], func(earlier Source) bool { return earlier.Name == source.Name }) {
			return fmt.Errorf("two sources have the name %s; give one of them another name in the policy file", source.Name)
		}
		if j := slices.IndexFunc(sources[:i], source.SharesClientID); j >= 0 {
			return fmt.Errorf("the sources %s and %s would disconnect each other; %s", sources[j].Name, source.Name, ClientIDAdvice)
		}
	}
	return nil
}

// ClientIDAdvice says how to keep two connections from having the same MQTT client id.
const ClientIDAdvice = "give each its own client_id, or put a * in it, which stands for random characters"

// SharesClientID reports whether the broker would let only one of the two be connected.
func (b Broker) SharesClientID(other Source) bool {
	return b.HasFixedClientID() && b.ClientID == other.ClientID && b.Hosts[0] == other.Hosts[0]
}
