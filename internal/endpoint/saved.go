package endpoint

import (
	"bytes"
	"encoding/json"
	"errors"
	"regexp"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"
)

// Request is a source as a page or the API gives it.
type Request struct {
	SourceEntry `yaml:",inline"`
	// Like names a source or a gateway at the same broker, whose connection is to be used.
	Like string `yaml:"like"`
}

var unknownKey = regexp.MustCompile(`field (.{1,60}) not found in type`)

// ParseRequest reads a JSON object with the keys of a source in the policy file. Its errors quote no value.
func ParseRequest(body []byte) (request Request, err error) {
	var object map[string]any
	if json.Unmarshal(bytes.TrimPrefix(body, []byte("\ufeff")), &object) != nil || object == nil {
		return request, errors.New("the body must be a JSON object")
	}
	decoder := yaml.NewDecoder(strings.NewReader(textOf(object)))
	decoder.KnownFields(true)
	if err = decoder.Decode(&request); err == nil {
		return request, nil
	}
	if match := unknownKey.FindStringSubmatch(err.Error()); match != nil {
		return request, errors.New("unknown key " + match[1])
	}
	return request, errors.New("a value is of the wrong kind: wrap and tls are true or false, " +
		"oauth and registry are objects, and most are text")
}

// Saved is a source or a gateway that an admin has added. It holds secrets, so it must be stored encrypted.
type Saved struct {
	// Entry is in the form of the policy file.
	Entry string `json:"entry"`
	// Like names a connection from the settings or the policy. Its credentials are looked up each time and never copied, so
	// that a change or a removal there applies here too.
	Like string `json:"like,omitempty"`
	// At is the time from which the durations in from and until count.
	At time.Time `json:"at"`
}

// Save returns the form in which a request is stored. It does not check the entry.
func (r Request) Save(known []Connection) (Saved, error) {
	saved := Saved{Entry: textOf(r.SourceEntry), At: time.Now()}
	if r.Like == "" {
		return saved, nil
	}
	connection, err := findConnection(known, r.Like, r.URL)
	if err != nil {
		return saved, err
	}
	entry, err := connection.apply(r.SourceEntry)
	saved.Like = connection.like
	switch {
	case saved.Like == "":
		saved.Entry = textOf(entry)
	case connection.files.hasEnteredRegistry: // The configured connection, which is looked up later, lacks it.
		r.Registry = entry.Registry
		saved.Entry = textOf(r.SourceEntry)
	}
	return saved, err
}

// IsSameAs reports whether both come from the same request.
func (s Saved) IsSameAs(other Saved) bool { return s.Entry == other.Entry && s.Like == other.Like }

func (s Saved) resolve(configured []Connection) (SourceEntry, Files, error) {
	entry, err := entryOf[SourceEntry](s.Entry)
	if err != nil || s.Like == "" {
		return entry, entered(), err
	}
	connection, err := findConnection(configured, s.Like, entry.URL)
	connection.files.hasEnteredRegistry = entry.Registry != nil
	if err == nil {
		entry, err = connection.apply(entry)
	}
	return entry, connection.files, err
}

// Source checks the entry as a source. configured has the connections of the settings and the policy.
func (s Saved) Source(configured []Connection) (Source, error) {
	entry, files, err := s.resolve(configured)
	if err != nil {
		return Source{}, err
	}
	if ago, err := time.ParseDuration(entry.From); err == nil {
		entry.From = s.At.Add(-ago.Abs()).Format(time.RFC3339Nano)
	}
	if later, err := time.ParseDuration(entry.Until); err == nil {
		entry.Until = s.At.Add(later).Format(time.RFC3339Nano)
	}
	source, err := entry.load(files)
	source.definition.like, source.definition.isSaved = s.Like, true
	return source, err
}

// Gateway checks the entry as a gateway.
func (s Saved) Gateway(configured []Connection) (Gateway, error) {
	asSource, files, err := s.resolve(configured)
	if err != nil {
		return Gateway{}, err
	}
	entry, err := entryOf[GatewayEntry](textOf(asSource))
	if err != nil {
		return Gateway{}, err
	}
	gateway, err := entry.load(files)
	gateway.definition.like, gateway.definition.isSaved = s.Like, true
	return gateway, err
}
