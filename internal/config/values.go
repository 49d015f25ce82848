package config

import (
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"cloudevent-player/internal/endpoint"

	"github.com/dustin/go-humanize"
)

// parser validates and stores a setting's value. Its error says what is expected, and never contains the value.
type parser func(value string) error

func text(target *string) parser {
	return func(value string) error {
		*target = value
		return nil
	}
}

func headerSafe(target *string) parser {
	return func(value string) error {
		if strings.ContainsFunc(value, func(r rune) bool { return r <= ' ' || r > '~' }) {
			return errors.New("must be printable ASCII without spaces")
		}
		return text(target)(value)
	}
}

func sessionSecret(target *string) parser {
	const minLength = 16
	return func(value string) error {
		if len(value) < minLength {
			return fmt.Errorf("must have at least %d characters", minLength)
		}
		return text(target)(value)
	}
}

func number[T int | int64](target *T, minimum, maximum T) parser {
	return func(value string) error {
		parsed, err := strconv.ParseInt(value, 10, 64)
		if err != nil || parsed < int64(minimum) || parsed > int64(maximum) {
			return fmt.Errorf("must be a whole number from %d to %d", minimum, maximum)
		}
		*target = T(parsed)
		return nil
	}
}

// minBareBytes is the least size that needs no unit. A smaller number was probably meant in a larger unit.
const minBareBytes = 1 << 20

func isBareNumber(value string) bool {
	_, err := strconv.ParseFloat(strings.TrimSpace(value), 64)
	return err == nil
}

func size(target *int64, maximum uint64) parser {
	return func(value string) error {
		parsed, err := humanize.ParseBytes(value)
		if err != nil || parsed == 0 || parsed > maximum || strings.Contains(value, ",") {
			return fmt.Errorf("must be a size such as 512KiB or 16MiB, of at most %s", humanize.IBytes(maximum))
		}
		if parsed < minBareBytes && isBareNumber(value) {
			return errors.New("must have a unit, such as 512KiB, 16MiB or 2GiB")
		}
		*target = int64(parsed) //nolint:gosec // bounded above
		return nil
	}
}

// ParseDuration reads a positive duration: Go's forms, a number of days such as 7d, or a bare number of seconds.
func ParseDuration(value string) (time.Duration, error) {
	const maxDuration = 100 * 365 * 24 * time.Hour
	parsed, err := time.ParseDuration(value)
	if err != nil {
		count, unit := value, time.Second
		if days, found := strings.CutSuffix(value, "d"); found {
			count, unit = days, 24*time.Hour
		}
		if units, err := strconv.ParseFloat(count, 64); err == nil && units > 0 && units <= float64(maxDuration/unit) {
			parsed = time.Duration(units * float64(unit))
		}
	}
	if parsed <= 0 || parsed > maxDuration {
		return 0, errors.New("must be a positive duration such as 30s, 5m, 12h or 7d")
	}
	return parsed, nil
}

// ParseDurationWithUnit is like ParseDuration, for a value where a bare number would rarely be meant as seconds.
func ParseDurationWithUnit(value string) (time.Duration, error) {
	if isBareNumber(value) {
		return 0, errors.New("must have a unit, such as 30s, 30m, 30h or 30d")
	}
	return ParseDuration(value)
}

func duration(target *time.Duration) parser {
	return func(value string) (err error) {
		*target, err = ParseDuration(value)
		return err
	}
}

func boolean(target *bool) parser {
	return func(value string) error {
		switch strings.ToLower(value) {
		case "true", "t", "1", "yes", "y", "on":
			*target = true
		case "false", "f", "0", "no", "n", "off":
			*target = false
		default:
			return errors.New("must be true or false")
		}
		return nil
	}
}

func optionalBoolean(target **bool) parser {
	return func(value string) error {
		*target = new(bool)
		return boolean(*target)(value)
	}
}

func splitList(value string) []string {
	var items []string
	for item := range strings.SplitSeq(value, ",") {
		if item = strings.TrimSpace(item); item != "" {
			items = append(items, item)
		}
	}
	return items
}

func list(target *[]string) parser {
	return func(value string) error {
		*target = splitList(value)
		if len(*target) == 0 {
			return errors.New("must be one or more names, separated by commas")
		}
		return nil
	}
}

func scopes(target *[]string) parser {
	return func(value string) error {
		*target = strings.Fields(strings.ReplaceAll(value, ",", " "))
		if !slices.Contains(*target, "openid") {
			return errors.New("must include openid")
		}
		return nil
	}
}

func address(target *string) parser {
	return func(value string) error {
		_, port, err := net.SplitHostPort(value)
		_, portErr := strconv.ParseUint(port, 10, 16)
		if err != nil || portErr != nil {
			return errors.New("must be an address such as 127.0.0.1:8080 or :8080")
		}
		return text(target)(value)
	}
}

func database(target *string) parser {
	return func(value string) error {
		// Refuse PostgreSQL's keyword syntax, which would otherwise become a file name that contains the password.
		isKeywords := strings.Contains(value, "host=") || strings.Contains(value, "password=")
		if !IsPostgres(value) && (strings.Contains(value, "://") || value == ":memory:" || isKeywords) {
			return errors.New("must be the path of a SQLite file, or a URL that starts with postgres://")
		}
		return text(target)(value)
	}
}

func networks(target *[]netip.Prefix) parser {
	return func(value string) error {
		for _, item := range splitList(value) {
			network, err := netip.ParsePrefix(item)
			if address, addressErr := netip.ParseAddr(item); addressErr == nil {
				network, err = address.Prefix(address.BitLen())
			}
			if err != nil {
				return errors.New("must be addresses or networks such as 10.0.0.0/8, separated by commas")
			}
			*target = append(*target, network)
		}
		return nil
	}
}

func httpURL(target *string) parser {
	return func(value string) error {
		if _, err := endpoint.ParseHTTPURL(value); err != nil {
			return err
		}
		return text(target)(value)
	}
}

var subPathPattern = regexp.MustCompile(`^(/[\w~-][\w.~-]*)*$`)

// IsSubPath reports whether the player can be served under the path. The path must not end with a slash.
func IsSubPath(path string) bool { return subPathPattern.MatchString(path) }

func publicURL(target **url.URL) parser {
	return func(value string) error {
		parsed, err := endpoint.ParseHTTPURL(strings.TrimRight(value, "/"))
		if err != nil {
			return err
		}
		if parsed.User != nil || parsed.RawQuery != "" || parsed.Fragment != "" || !subPathPattern.MatchString(parsed.Path) {
			return errors.New("must have only a scheme, a host and a plain path")
		}
		parsed.Host = browserHost(parsed)
		*target = parsed
		return nil
	}
}

// browserHost returns the host as browsers send it in Host and Origin: in lower case and without a default port.
func browserHost(u *url.URL) string {
	defaultPort := ":80"
	if u.Scheme == "https" {
		defaultPort = ":443"
	}
	return strings.TrimSuffix(strings.ToLower(u.Host), defaultPort)
}

func origins(target *[]string) parser {
	return func(value string) error {
		for _, origin := range splitList(value) {
			if origin != "*" {
				parsed, err := endpoint.ParseHTTPURL(origin)
				if err != nil || strings.Trim(parsed.Path, "/") != "" {
					return errors.New("must be origins such as https://app.example.com, separated by commas, or *")
				}
				origin = parsed.Scheme + "://" + browserHost(parsed)
			}
			*target = append(*target, origin)
		}
		return nil
	}
}

func gateways(target *[]string) parser {
	return func(value string) error {
		var listed struct {
			URLs []string `json:"urls"`
		}
		if !strings.HasPrefix(value, "{") {
			listed.URLs = splitList(value)
		} else if json.Unmarshal([]byte(value), &listed) != nil {
			listed.URLs = nil
		}
		if len(listed.URLs) == 0 {
			return errors.New(`must be {"urls":["https://…"]}, or URLs separated by commas`)
		}
		for i, gateway := range listed.URLs {
			if _, err := endpoint.GatewayHosts(gateway); err != nil {
				return fmt.Errorf("gateway %d %w", i+1, err)
			}
		}
		*target = listed.URLs
		return nil
	}
}

// sample parses the sample event. It overrides only the members that the value has.
func sample(target *SampleEvent) parser {
	return func(value string) error {
		given := struct {
			Source  *string         `json:"event_source"`
			Type    *string         `json:"event_type"`
			Subject *string         `json:"event_subject"`
			Data    json.RawMessage `json:"event_data"`
		}{Source: &target.Source, Type: &target.Type, Subject: &target.Subject}
		if json.Unmarshal([]byte(value), &given) != nil {
			return errors.New("must be a JSON object with event_source, event_type, event_subject and event_data")
		}
		if given.Data == nil || json.Unmarshal(given.Data, &target.Data) == nil {
			return nil
		}
		indented, err := json.MarshalIndent(given.Data, "", "  ")
		target.Data = string(indented)
		return err
	}
}

func logLevel(target *slog.Level) parser {
	return func(value string) error {
		switch strings.ToLower(value) {
		case "debug", "notset":
			*target = slog.LevelDebug
		case "info":
			*target = slog.LevelInfo
		case "warn", "warning":
			*target = slog.LevelWarn
		case "error", "critical", "fatal":
			*target = slog.LevelError
		default:
			return errors.New("must be debug, info, warn or error")
		}
		return nil
	}
}

func logFormat(isJSON *bool) parser {
	return func(value string) error {
		*isJSON = strings.EqualFold(value, "json")
		isPythonFormat := strings.Contains(value, "%(")
		if !*isJSON && !isPythonFormat && !strings.EqualFold(value, "text") {
			return errors.New("must be text or json")
		}
		return nil
	}
}

func brokerSources(target *[]endpoint.Source) parser {
	return func(value string) error {
		for i, address := range splitList(value) {
			source, err := endpoint.ParseSource(address, endpoint.SourceOptions{})
			if err != nil {
				return fmt.Errorf("source %d %w", i+1, err)
			}
			*target = append(*target, source)
		}
		return endpoint.CheckSources(*target)
	}
}
