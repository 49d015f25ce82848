package avro

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/rawjson"
)

// ParseFiles reads the texts of some files, by their paths. A file may name the types that another defines.
func ParseFiles(texts map[string]string) (map[string]*Schema, error) {
	paths := slices.Sorted(maps.Keys(texts))
	names, definedIn := map[string]*typeNames{}, map[string]string{}
	for _, path := range paths {
		if err := rawjson.Check(texts[path], 0); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		names[path] = &typeNames{}
		names[path].collect(gjson.Parse(texts[path]), "")
		for i, name := range names[path].defined {
			if i == 0 || definedIn[name] == "" { // A type's own file counts before one that has it inside another.
				definedIn[name] = path
			}
		}
	}
	schemas := map[string]*Schema{}
	for _, path := range paths {
		var ordered []string
		known := map[string]bool{}
		var add func(path string)
		add = func(path string) {
			for _, name := range names[path].defined {
				known[name] = true
			}
			for _, name := range names[path].used {
				if !known[name] && definedIn[name] != "" {
					add(definedIn[name])
				}
			}
			ordered = append(ordered, texts[path])
		}
		add(path)
		var err error
		if schemas[path], err = Parse(texts[path], ordered[:len(ordered)-1]...); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
	}
	return schemas, nil
}

// typeNames has the full names of the types that a schema defines and uses.
type typeNames struct{ defined, used []string }

func (t *typeNames) collect(schema gjson.Result, namespace string) {
	switch {
	case schema.Type == gjson.String:
		t.used = append(t.used, fullName(namespace, schema.Str), schema.Str)
	case schema.IsArray():
		for _, branch := range schema.ForEach {
			t.collect(branch, namespace)
		}
	case schema.IsObject():
		if own := schema.Get("namespace"); own.Exists() {
			namespace = own.Str
		}
		if name := schema.Get("name").Str; name != "" {
			name = fullName(namespace, name)
			t.defined, namespace = append(t.defined, name), name[:max(0, strings.LastIndexByte(name, '.'))]
		}
		for _, inner := range [...]string{"type", "items", "values", "fields.#.type"} {
			t.collect(schema.Get(inner), namespace)
		}
	}
}
