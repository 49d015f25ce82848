package endpoint

import (
	"errors"
	"path"
	"slices"
	"strings"

	"cloudevent-player/internal/event"
)

// The ways to choose a Kafka partition by a record's key.
const (
	// Murmur2 is the default of Java's clients, and CRC32 that of librdkafka's.
	Murmur2 = "murmur2"
	CRC32   = "crc32"
)

var kafkaGatewayParameters = []string{"partitioner", "compression"}

// KafkaSending is how records are sent to a Kafka gateway. An empty field leaves the choice to the player.
type KafkaSending struct{ Partitioner, Compression string }

// ParseBrokerGateway parses the URL of a gateway at a broker, and adds the credentials that were given beside it.
// A topic with wildcards makes it a pattern, to which only a replay that takes each event's topic from a field can send.
func ParseBrokerGateway(text string, credentials Credentials) (Broker, error) {
	var parameters []string
	if binding, _ := BindingOf(text); binding == event.Kafka {
		parameters = kafkaGatewayParameters
	}
	broker, query, err := parseBroker(text, credentials, parameters...)
	if err != nil {
		return Broker{}, err
	}
	partitioners := map[string]string{"": "", "java": Murmur2, Murmur2: Murmur2, "librdkafka": CRC32, CRC32: CRC32}
	partitioner, isKnown := partitioners[query.Get("partitioner")]
	broker.Sending = KafkaSending{Partitioner: partitioner, Compression: query.Get("compression")}
	switch {
	case !isKnown:
		return Broker{}, errors.New("must have the partitioner java (or murmur2) or librdkafka (or crc32)")
	case !slices.Contains([]string{"", "none", "gzip", "snappy", "lz4", "zstd"}, broker.Sending.Compression):
		return Broker{}, errors.New("must have the compression none, gzip, snappy, lz4 or zstd")
	}
	return broker, nil
}

// Covers reports whether a text is one valid topic that the broker's topic matches. A wildcard at the start never matches the
// broker's own topics, since a message to a subject such as $JS.API.STREAM.DELETE.orders is a command.
func (b Broker) Covers(topic string) bool {
	if one := (Broker{Binding: b.Binding, Topic: topic}); len(topic) > maxURLBytes || one.checkTopic() != nil || one.HasWildcard() {
		return false
	}
	for _, reserved := range []string{"$", "__", "_INBOX"} {
		if strings.HasPrefix(topic, reserved) && !strings.HasPrefix(b.Topic, reserved) {
			return false
		}
	}
	switch b.Binding {
	case event.Kafka:
		matches, _ := path.Match(b.Topic, topic) // The only special character that a topic can have is *.
		return matches
	case event.NATS:
		return matchesLevels(strings.Split(b.Topic, "."), strings.Split(topic, "."), "*", ">")
	default:
		return topic+"/#" == b.Topic || matchesLevels(strings.Split(b.Topic, "/"), strings.Split(topic, "/"), "+", "#")
	}
}

func matchesLevels(pattern, levels []string, anyOne, anyRest string) bool {
	for i, wanted := range pattern {
		switch {
		case i == len(levels):
			return false
		case wanted == anyRest:
			return true
		case wanted != anyOne && wanted != levels[i]:
			return false
		}
	}
	return len(pattern) == len(levels)
}
