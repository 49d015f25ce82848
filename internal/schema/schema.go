// Package schema checks the data of events against a folder of JSON Schemas. It never fetches a schema from anywhere else.
package schema

import (
	"errors"
	"fmt"
	"log/slog"
	"path"
	"runtime"
	"strings"

	"cloudevent-player/internal/event"
)

// maxValidators bounds the checks that run at once, and so the memory that they take.
const maxValidators = 4

// Set is the schemas of a folder. The nil Set has none. It is safe for concurrent use.
type Set struct {
	index  *index
	byName map[string][]*file
	// byTitle serves the types that no file can be named after.
	byTitle    map[string][]*file
	validators chan *validator
}

// Load reads and compiles every schema in a folder and its subfolders. Without a folder it returns the nil Set.
func Load(folder string, logger *slog.Logger) (*Set, error) {
	if folder == "" {
		return nil, nil
	}
	files, err := readFolder(folder)
	if err != nil {
		return nil, err
	}
	linked, err := linkFiles(files)
	if err != nil {
		return nil, err
	}
	set := &Set{
		index: linked, byName: map[string][]*file{}, byTitle: map[string][]*file{},
		validators: make(chan *validator, min(maxValidators, runtime.GOMAXPROCS(0))),
	}
	for _, f := range files {
		if err := set.add(f); err != nil {
			return nil, err
		}
	}
	for range cap(set.validators) {
		compiled, err := newValidator(files, linked)
		if err != nil {
			return nil, err
		}
		set.validators <- compiled
	}
	logger.Info("loaded the JSON Schemas", "folder", folder, "files", len(files))
	return set, nil
}

func (s *Set) add(f *file) error {
	name := strings.TrimSuffix(path.Base(f.path), path.Ext(f.path))
	for _, other := range s.byName[name] {
		if path.Dir(other.path) == path.Dir(f.path) {
			return fmt.Errorf("%s and %s are both the schema of the type %s; remove one", other.path, f.path, name)
		}
	}
	s.byName[name] = append(s.byName[name], f)
	if !canNameFile(f.title) {
		s.byTitle[f.title] = append(s.byTitle[f.title], f)
	}
	return nil
}

// IsEmpty reports whether no event can break a schema.
func (s *Set) IsEmpty() bool { return s == nil || len(s.byName) == 0 }

// canNameFile reports whether a schema can be saved under a name on every system, and is then read.
func canNameFile(name string) bool {
	const maxFileNameBytes = 255
	return !strings.ContainsAny(name, `/\:*?"<>|`) && !strings.HasPrefix(name, ".") && len(name+".json") <= maxFileNameBytes
}

// Check returns where an event's data breaks its schema. It returns nothing if no schema applies.
func (s *Set) Check(e *event.Received) event.Violations {
	if s == nil {
		return nil
	}
	chosen, err := s.schemaOf(e)
	if err != nil {
		return notChecked(err)
	}
	if chosen == nil {
		return nil
	}
	if e.IsUndecoded() {
		return notChecked(errors.New("its data could not be decoded"))
	}
	v := <-s.validators
	defer func() { s.validators <- v }()
	return v.check(chosen, e.Readable())
}

func (s *Set) schemaOf(e *event.Received) (*subschema, error) {
	if chosen, err := s.index.namedBy(e.Schema); chosen != nil || err != nil {
		return chosen, err
	}
	named := s.byName[e.Type]
	if len(named) == 0 {
		named = s.byTitle[e.Type]
	}
	switch len(named) {
	case 0:
		return nil, nil
	case 1:
		return named[0].root, nil
	}
	return nil, fmt.Errorf("both %s and %s have the name of its type; set dataschema to the $id of one",
		named[0].path, named[1].path)
}

// notChecked counts as a violation, so that a build does not pass on events that nobody has checked.
func notChecked(reason error) event.Violations {
	return event.Violations{{Message: event.Clip("the event was not checked: "+reason.Error(), maxMessageBytes)}}
}
