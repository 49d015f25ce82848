package tasks

import (
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/cloudevents/sdk-go/v2/types"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
)

const (
	maxDelay          = time.Hour
	maxAttributeBytes = 2048
	// MaxDataBytes is the most data that a generated event may have.
	MaxDataBytes = 1 << 20
)

// Request is a submission to the generator, as it was typed. The form and the API both fill one.
type Request struct {
	Gateway, Source, Type, Subject, Data string
	// Iterations and Delay (in milliseconds) may be empty.
	Iterations, Delay                       string
	RandomSource, RandomType, RandomSubject bool
}

// ParseRequest reads the API's JSON body. Like the Python player, it takes numbers and booleans in strings too.
func ParseRequest(body []byte) (Request, error) {
	var given map[string]json.RawMessage
	if err := json.Unmarshal(body, &given); err != nil || given == nil {
		return Request{}, fault.InFields(fault.Field{Name: "body", Message: "must be a JSON object"})
	}

	var request Request
	var found mistakes
	scalar := func(name string) (text string, isString bool) {
		raw := given[name]
		delete(given, name)
		if raw == nil || json.Unmarshal(raw, &text) == nil {
			return text, true
		}
		return string(raw), false
	}
	text := func(name string) string {
		value, isString := scalar(name)
		if !isString {
			found.add(name, "must be a string")
		}
		return value
	}
	flag := func(name string) bool {
		value, _ := scalar(name)
		set, err := strconv.ParseBool(value)
		if err != nil && value != "" {
			found.add(name, "must be true or false")
		}
		return set
	}

	request.Gateway, request.Source = text("event_gateway"), text("event_source")
	request.Type, request.Subject = text("event_type"), text("event_subject")
	request.Data, _ = scalar("event_data")
	request.Iterations, _ = scalar("iterations")
	request.Delay, _ = scalar("delay")
	request.RandomSource, request.RandomType = flag("randomize_source"), flag("randomize_type")
	request.RandomSubject = flag("randomize_subject")
	for name := range given {
		found.add(event.Clip(name, 60), "is not a field of the generator")
		break // one is enough to show the mistake, and keeps the answer small
	}
	return request, found.err()
}

type mistakes []fault.Field

func (m *mistakes) add(field, format string, args ...any) {
	*m = append(*m, fault.Field{Name: field, Message: fmt.Sprintf(format, args...)})
}

func (m mistakes) err() error {
	if len(m) == 0 {
		return nil
	}
	return fault.InFields(m...)
}

// plan is a request that has been checked and allowed.
type plan struct {
	Request
	gateway Gateway
	total   int
	delay   time.Duration
}

// plan reports every mistake at once, and then whatever the caller may not do.
func (r Request) plan(caller access.Caller, gateways Gateways) (plan, error) {
	r.Gateway, r.Data = strings.TrimSpace(r.Gateway), strings.TrimSpace(r.Data)
	var found mistakes
	if err := gateways.check(r.Gateway); err != nil && !errors.Is(err, errLinkLocal) {
		found.add("event_gateway", "%s", err)
	}
	if found.checkAttribute("event_source", r.Source, !r.RandomSource) && !isSource(r.Source) {
		found.add("event_source", "must be a URI or a path, such as /shop/orders, with no spaces")
	}
	found.checkAttribute("event_type", r.Type, !r.RandomType)
	found.checkAttribute("event_subject", r.Subject, false)
	found.checkData(r.Data)
	total := found.wholeNumber("iterations", r.Iterations, 1, 1, 1e15)
	delay := found.wholeNumber("delay", r.Delay, 100, 0, maxDelay.Milliseconds())
	if err := found.err(); err != nil {
		return plan{}, err
	}

	gateway, err := gateways.choose(caller, r.Gateway)
	if err != nil {
		return plan{}, forbiddenAt("event_gateway", fault.From(err))
	}
	if err := gateways.check(r.Gateway); err != nil {
		return plan{}, forbiddenAt("event_gateway", fault.New(fault.Forbidden, "%s", err))
	}
	if limit := caller.Limits().MaxIterations; total > int64(limit) {
		return plan{}, forbiddenAt("iterations",
			fault.New(fault.Forbidden, "%d events are more than your limit, max_iterations, of %d", total, limit))
	}
	return plan{Request: r, gateway: gateway, total: int(total), delay: time.Duration(delay) * time.Millisecond}, nil
}

// isSource also refuses the few that the SDK would reduce to nothing.
func isSource(text string) bool {
	return event.IsURIReference(text) && types.ParseURIRef(text).String() != ""
}

// forbiddenAt lets the form show a refusal beside the field that caused it.
func forbiddenAt(field string, refusal *fault.Error) error {
	refusal.Fields = []fault.Field{{Name: field, Message: refusal.Message}}
	return refusal
}

// checkAttribute reports whether there is a value, and it is good.
func (m *mistakes) checkAttribute(field, value string, required bool) bool {
	switch {
	case strings.TrimSpace(value) == "":
		if required {
			m.add(field, "is required")
		}
	case len(value) > maxAttributeBytes:
		m.add(field, "must have at most %d bytes", maxAttributeBytes)
	case !event.IsAttributeText(value):
		m.add(field, "must not have line breaks or other control characters")
	default:
		return true
	}
	return false
}

func (m *mistakes) checkData(data string) {
	if data == "" {
		return
	}
	if len(data) > MaxDataBytes {
		m.add("event_data", "must have at most 1 MiB")
		return
	}
	if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal([]byte(data), &struct{}{})); ok {
		line := 1 + strings.Count(data[:min(len(data), int(syntax.Offset))], "\n")
		m.add("event_data", "must be JSON, but line %d has a mistake: %s", line, syntax)
	} else if !event.IsJSON(data) {
		m.add("event_data", "must be JSON in UTF-8, nested at most %d deep", event.MaxDepth)
	}
}

func (m *mistakes) wholeNumber(field, text string, fallback, least, most int64) int64 {
	if text = strings.TrimSpace(text); text == "" {
		return fallback
	}
	number, err := strconv.ParseFloat(text, 64) // JSON may spell a whole number 1e3 or 100.0
	switch {
	case err != nil || number != float64(int64(number)) || int64(number) < least:
		m.add(field, "must be a whole number, %d or more", least)
	case int64(number) > most:
		m.add(field, "must be at most %d", most)
	}
	return int64(number)
}
