package endpoint

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"

	"cloudevent-player/internal/event"
)

// GatewayHosts checks a gateway's URL of any protocol, and returns the hosts that it names, without their ports.
func GatewayHosts(address string) ([]string, error) {
	if _, isBroker := BindingOf(address); !isBroker {
		parsed, err := ParseHTTPURL(address)
		if err != nil && !strings.HasPrefix(strings.ToLower(address), "http") {
			err = errors.New("must be a URL that starts with http://, https://, kafka://, nats:// or mqtt:// and names a host")
		}
		if err != nil {
			return nil, err
		}
		return []string{parsed.Hostname()}, nil
	}
	broker, err := ParseBrokerGateway(address, Credentials{})
	hosts := make([]string, len(broker.Hosts))
	for i, host := range broker.Hosts {
		hosts[i], _, _ = net.SplitHostPort(host)
	}
	return hosts, err
}

// CheckAllowedGateway checks an entry of allowed_gateways, which may also be a broker without a topic.
func CheckAllowedGateway(entry string) error {
	if IsBrokerWithoutTopic(entry) {
		return nil
	}
	_, err := GatewayHosts(entry)
	return err
}

// IsBrokerWithoutTopic reports whether a URL has only a broker's scheme, host and port.
func IsBrokerWithoutTopic(address string) bool {
	parsed, err := parseBrokerHost(address)
	return err == nil && parsed.Path == "" && parsed.RawQuery == ""
}

// ShowURL masks the credentials in a gateway's or source's URL.
// The query of a broker's URL stays readable, because none of its parameters is a secret.
func ShowURL(address string) string {
	parsed, err := parseBrokerHost(address)
	if err != nil {
		return event.MaskURL(address)
	}
	if _, err := parseBrokerQuery(parsed.RawQuery, everyParameter(parsed.Scheme)); err != nil || parsed.RawQuery == "" {
		return event.MaskURL(address)
	}
	withoutQuery, _, _ := strings.Cut(address, "?")
	return event.MaskURL(withoutQuery) + "?" + parsed.RawQuery
}

// everyParameter returns the names that the query of a source or a gateway can have.
func everyParameter(scheme string) []string {
	names := append(Broker{Binding: event.Binding(scheme)}.parameters(), "from", "wrap")
	if scheme == string(event.Kafka) {
		names = append(names, kafkaGatewayParameters...)
	}
	return names
}

// ParseHTTPURL parses an absolute http or https URL. Its errors never repeat the URL, which may hold a secret.
func ParseHTTPURL(text string) (*url.URL, error) {
	parsed, err := url.Parse(text)
	if err != nil || parsed.Scheme != "http" && parsed.Scheme != "https" || parsed.Hostname() == "" {
		return nil, errors.New("must be a URL that starts with http:// or https:// and names a host")
	}
	if port := parsed.Port(); port != "" {
		if _, err := strconv.ParseUint(port, 10, 16); err != nil {
			return nil, errors.New("must have a port of at most 65535")
		}
	}
	return parsed, nil
}

// MatchesOrigin reports whether an allowed_gateways entry has no path, and the gateway's scheme, host and port.
func MatchesOrigin(entry, gatewayURL string) bool {
	origin := func(u *url.URL) [3]string {
		return [3]string{u.Scheme, strings.ToLower(u.Hostname()), cmp.Or(u.Port(), DefaultPort(u.Scheme, false))}
	}
	allowed, err := url.Parse(entry)
	gateway, gatewayErr := url.Parse(gatewayURL)
	return err == nil && gatewayErr == nil && allowed.Path == "" && allowed.RawQuery == "" && origin(allowed) == origin(gateway)
}

// CheckGatewayURL checks a URL that a person has entered for a gateway.
func CheckGatewayURL(address string) error {
	if len(address) > maxURLBytes {
		return fmt.Errorf("must have at most %d bytes", maxURLBytes)
	}
	_, err := GatewayHosts(address)
	return err
}

// PasswordIn returns the password of a URL, or the empty string.
func PasswordIn(address string) (password string) {
	if parsed, err := url.Parse(address); err == nil {
		password, _ = parsed.User.Password()
	}
	return password
}
