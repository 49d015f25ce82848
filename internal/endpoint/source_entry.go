package endpoint

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"time"
)

// SourceEntry is a source as the policy file has it.
type SourceEntry struct {
	Name             string `yaml:"name"`
	URL              string `yaml:"url"`
	From             string `yaml:"from"`
	Until            string `yaml:"until"`
	Wrap             bool   `yaml:"wrap"`
	credentialsEntry `yaml:",inline"`
}

// LoadSources checks some entries, and reads what they refer to.
func LoadSources(entries []SourceEntry, files Files) (sources []Source, err error) {
	for i, entry := range entries {
		source, err := entry.load(files)
		if err != nil {
			return nil, fmt.Errorf("source %d: %w", i+1, err)
		}
		sources = append(sources, source)
	}
	return sources, CheckSources(sources)
}

func (e SourceEntry) load(files Files) (Source, error) {
	written := definition{entry: textOf(e), files: files}
	files.used = sha256.New()
	files.noteUse(written.entry)
	if err := files.expand(&e.URL, &e.From, &e.Until); err != nil {
		return Source{}, err
	}
	if _, err := parseFrom(e.From); err != nil {
		return Source{}, errors.New("from must be latest, earliest or a time such as 2026-01-31T12:00:00Z, " +
			"or in the API a duration in hours or minutes, such as 168h")
	}
	credentials, err := e.credentials(files)
	if err != nil {
		return Source{}, err
	}
	source, err := ParseSource(e.URL, SourceOptions{Name: e.Name, From: e.From, Wrap: e.Wrap, Credentials: credentials})
	if err != nil {
		return Source{}, fmt.Errorf("url %w", err)
	}
	if e.Until != "" {
		if source.Until, err = time.Parse(time.RFC3339, e.Until); err != nil {
			return Source{}, errors.New("until must be a time such as 2026-01-31T12:00:00Z, or in the API a duration such as 2h")
		}
	}
	source.definition, source.Digest = written, hex.EncodeToString(files.used.Sum(nil))
	return source, nil
}
