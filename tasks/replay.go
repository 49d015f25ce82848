package tasks

import (
	"cmp"
	"encoding/json"
	"errors"
	"net/url"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/rawjson"
	"cloudevent-player/internal/repair"
	"cloudevent-player/internal/transport"
)

// Replay is a request to send stored events again, as it was typed.
type Replay struct {
	Delivery
	// Seqs lists numbers and ranges, such as "3,7-9". If it is empty, the filter selects the events.
	Seqs                     string
	Speed, Rate, Concurrency string
	// Set has a line of field=value for each edit, and Remove a line for each field.
	Set, Remove string
	// TopicFrom names the field that has each event's topic.
	TopicFrom      string
	NewIDs, DryRun bool
}

func (r *Replay) fields() []field {
	seqs := field{name: "seqs", text: &r.Seqs, fromJSON: func(raw string) (string, error) {
		var numbers []uint64
		if json.Unmarshal([]byte(raw), &numbers) != nil || len(numbers) == 0 {
			return "", errNoSeqs
		}
		return strings.Trim(raw, "[]"), nil
	}}
	return append(r.Delivery.fields(), seqs,
		valueField("speed", &r.Speed), valueField("rate", &r.Rate), valueField("concurrency", &r.Concurrency),
		field{name: "set", text: &r.Set, fromJSON: setLines}, field{name: "remove", text: &r.Remove, fromJSON: removeLines},
		textField("topic_from", &r.TopicFrom), flagField("new_ids", &r.NewIDs), flagField("dry_run", &r.DryRun))
}

// setLines keeps each value as it was written, so that a large number stays exact.
func setLines(raw string) (string, error) {
	if raw[0] != '{' || !rawjson.Valid(raw) {
		return "", errors.New(`must be an object, such as {"data.currency": "EUR"}`)
	}
	var lines []byte
	for name, value := range rawjson.Members(raw) {
		if err := checkFieldName(name); err != nil {
			return "", err
		}
		lines = append(rawjson.AppendCompact(append(lines, name+"="...), value.Raw), '\n')
	}
	return string(lines), nil
}

func removeLines(raw string) (string, error) {
	var names []string
	if json.Unmarshal([]byte(raw), &names) != nil {
		return "", errors.New(`must be a list of fields, such as ["header.error"]`)
	}
	for _, name := range names {
		if err := checkFieldName(name); err != nil {
			return "", err
		}
	}
	return strings.Join(names, "\n"), nil
}

func checkFieldName(name string) error {
	if _, err := query.ParseField(name); err != nil {
		return errors.New(fault.From(err).Message)
	}
	if strings.Contains(name, "\n") {
		return errors.New("must not have a line break in the name of a field")
	}
	return nil
}

// ParseReplay reads the API's JSON body. It returns the filter's parameters separately.
func ParseReplay(body []byte) (r Replay, filter url.Values, err error) {
	if gjson.GetBytes(body, "q").Exists() {
		return r, nil, query.ErrParameterQ()
	}
	fields := r.fields()
	names := query.Parameters()
	texts := make([]string, len(names))
	for i, name := range names {
		fields = append(fields, textField(name, &texts[i]))
	}
	err = readJSON(fields, body)
	filter = url.Values{}
	if err == nil && r.Seqs == "" && gjson.GetBytes(body, "seqs").Exists() { // An empty seqs must not select every event.
		err = fault.InFields(fault.Field{Name: "seqs", Message: errNoSeqs.Error()})
	}
	for i, name := range names {
		filter.Set(name, texts[i])
	}
	return r, filter, err
}

// ReplayFromForm reads the replay form.
func ReplayFromForm(form url.Values) (r Replay) {
	readForm(r.fields(), form)
	r.DryRun = false // The form has a preview instead.
	return r
}

// plan validates the fields. The result has no events yet.
func (r Replay) plan(problems *fieldErrors, address string) replayPlan {
	r.Mode = cmp.Or(r.Mode, string(transport.OriginalMode))
	p := replayPlan{plan: r.Delivery.plan(problems, string(transport.OriginalMode))}
	p.kind, p.totalFieldName, p.tracksRoundTrip = api.Replayed, "seqs", r.NewIDs
	p.concurrency = int(problems.wholeNumber("concurrency", r.Concurrency, 1, 1, maxConcurrency))
	p.speed, p.targetRate = problems.rateOrSpeed("speed", r.Speed), problems.rateOrSpeed("rate", r.Rate)
	if p.speed > 0 && p.targetRate > 0 {
		problems.add("rate", "cannot be combined with a speed")
	}
	p.isPaced = p.speed > 0 || p.targetRate > 0
	if p.speed == 0 {
		p.maxBurst = transport.MaxPipelined
	}
	p.repair = r.repairPlan(problems, address)
	p.repair.Mode = p.mode
	return p
}

func (r Replay) repairPlan(problems *fieldErrors, address string) (p repair.Plan) {
	if _, isBroker := endpoint.BindingOf(address); isBroker {
		p.Broker = brokerAt(address)
	}
	set, err := repair.ParseSet(r.Set, p.Broker.Binding)
	if err != nil {
		problems.add("set", "%s", err)
	}
	removed, err := repair.ParseRemove(r.Remove)
	if err != nil {
		problems.add("remove", "%s", err)
	}
	p.Edits = slices.Concat(removed, set) // A field that a wildcard removes can be set again.

	name := strings.TrimSpace(r.TopicFrom)
	switch field, err := query.ParseField(name); {
	case name == "" && p.Broker.HasWildcard():
		problems.add("topic_from", "is required, because the gateway's topic has a wildcard")
	case name == "":
	case err != nil:
		problems.add("topic_from", "%s", fault.From(err).Message)
	case p.Broker.Binding == "":
		problems.add("topic_from", "needs a gateway at a broker, such as kafka://host/shop.*")
	default:
		p.TopicFrom = &field
	}
	return p
}

// brokerAt returns a broker gateway's topic and hosts, or nothing if the URL is no broker's.
func brokerAt(address string) endpoint.Broker {
	broker, _ := endpoint.ParseBrokerGateway(address, endpoint.Credentials{})
	return broker
}
