package config

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"cloudevent-player/internal/textfile"
)

const (
	prefix     = "API_"
	fileSuffix = "_FILE"
)

// variables maps names, as they were spelt, to values. An empty value counts as not set.
type variables map[string]string

// sources are in order of precedence.
type sources []variables

func variablesOf(environ []string) variables {
	all := variables{}
	for _, entry := range environ {
		name, value, _ := strings.Cut(entry, "=")
		all[name] = value
	}
	return all
}

func (s setting) has(trait traits) bool { return s.traits&trait != 0 }

// load parses the setting's default and then its given value. It returns the given value, or "" if there is none.
func (s setting) load(sources sources) (string, error) {
	if s.defaultValue != "" {
		if err := s.parse(s.defaultValue); err != nil {
			return "", fmt.Errorf("the default of %s: %w", s.name, err)
		}
	}
	value, err := s.valueIn(sources)
	if err != nil || value == "" {
		return "", err
	}
	if err := s.parse(value); err != nil {
		if s.has(secret) {
			return "", fmt.Errorf("%s: %w", s.name, err)
		}
		return "", fmt.Errorf("%s: %w, not %q", s.name, err, value)
	}
	return value, nil
}

func (s setting) valueIn(sources sources) (string, error) {
	for _, source := range sources {
		value := source.find(s.name, s.has(fromPython))
		path := ""
		if s.has(secret) {
			path = source.find(s.name+fileSuffix, s.has(fromPython))
		}
		switch {
		case value != "" && path != "":
			return "", fmt.Errorf("%s and %[1]s%s are both set; keep one", s.name, fileSuffix)
		case value != "":
			return value, nil
		case path != "":
			content, err := textfile.ReadSmall(path)
			if err != nil {
				return "", fmt.Errorf("%s%s: %w", s.name, fileSuffix, err)
			}
			if content = strings.TrimSpace(content); content == "" {
				return "", fmt.Errorf("%s%s: %s is empty", s.name, fileSuffix, path)
			}
			return content, nil
		}
	}
	return "", nil
}

// find looks up the exact name. With anySpelling, it then tries any letter case, and then the name without its prefix.
func (v variables) find(name string, anySpelling bool) string {
	if value := strings.TrimSpace(v[name]); value != "" || !anySpelling {
		return value
	}
	spellings := slices.Sorted(maps.Keys(v))
	for _, wanted := range []string{name, strings.TrimPrefix(name, prefix)} {
		for _, spelling := range spellings {
			if value := strings.TrimSpace(v[spelling]); value != "" && strings.EqualFold(spelling, wanted) {
				return value
			}
		}
	}
	return ""
}

func (s sources) find(name string, anySpelling bool) string {
	for _, source := range s {
		if value := source.find(name, anySpelling); value != "" {
			return value
		}
	}
	return ""
}

func (s sources) exact(name string) string { return s.find(name, false) }

// ignored lists the retired settings that are set, and the names with our prefix that we do not read.
func (s sources) ignored(table []setting) []string {
	isRead := func(spelling string) bool {
		return slices.ContainsFunc(table, func(known setting) bool {
			name := spelling
			if known.has(fromPython) {
				name = strings.ToUpper(name)
			}
			return name == known.name || known.has(secret) && name == known.name+fileSuffix
		})
	}
	var names []string
	for _, source := range s {
		for spelling := range source {
			upper := strings.ToUpper(spelling)
			if slices.Contains(retiredSettings(), upper) || strings.HasPrefix(upper, prefix) && !isRead(spelling) {
				names = append(names, spelling)
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}
