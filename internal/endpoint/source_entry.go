package endpoint

import "fmt"

// SourceEntry is a source as the policy file has it.
type SourceEntry struct {
	Name             string `yaml:"name"`
	URL              string `yaml:"url"`
	From             string `yaml:"from"`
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
	if err := files.expand(&e.URL, &e.From); err != nil {
		return Source{}, err
	}
	credentials, err := e.credentials(files)
	if err != nil {
		return Source{}, err
	}
	source, err := ParseSource(e.URL, SourceOptions{Name: e.Name, From: e.From, Wrap: e.Wrap, Credentials: credentials})
	if err != nil {
		return Source{}, fmt.Errorf("url %w", err)
	}
	return source, nil
}
