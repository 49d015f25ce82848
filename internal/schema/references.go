package schema

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
)

// folderURL stands for the folder in the URLs of its files, so that no message tells where it is on the server.
const folderURL = "file:///API_SCHEMAS/"

func (f *file) url() *url.URL { return &url.URL{Scheme: "file", Path: "/API_SCHEMAS/" + f.path} }

func resolve(base, reference *url.URL) *url.URL {
	resolved := base.ResolveReference(reference)
	resolved.Host = strings.ToLower(resolved.Host)
	return resolved
}

func withoutFragment(address *url.URL) string {
	text, _, _ := strings.Cut(address.String(), "#")
	return text
}

// asWritten gives a relative id an address that does not depend on where its file is. An absolute id stays as it is.
func asWritten(id *url.URL) *url.URL { return resolve(&url.URL{Scheme: "relative-id", Path: "/"}, id) }

// index finds the schemas that have an address. It is also the compiler's only source of schemas.
type index struct {
	// byID has each id both as the standard resolves it and as it is written. Files come before the schemas inside files.
	byID   map[string][]*subschema
	byPath map[string]*subschema
}

// linkFiles lets the files refer to each other both by id and by path.
func linkFiles(files []*file) (*index, error) {
	x := &index{byID: map[string][]*subschema{}, byPath: map[string]*subschema{}}
	for _, f := range files {
		f.findSubschemas()
		if err := x.addFile(f); err != nil {
			return nil, err
		}
	}
	var all []*subschema
	for _, f := range files {
		for _, pointer := range slices.Sorted(maps.Keys(f.subschemas)) {
			s := f.subschemas[pointer]
			if s.resource == s && s != f.root {
				x.add(s.base, s)
			}
			all = append(all, s)
		}
	}
	for _, s := range all {
		capCounts(s.members)
		if err := x.link(s); err != nil {
			return nil, fmt.Errorf("%s: %w", s.file.path, err)
		}
	}
	return x, nil
}

func (x *index) addFile(f *file) error {
	x.byPath[f.url().String()] = f.root
	if f.id == nil {
		return nil
	}
	if others := x.byID[withoutFragment(f.root.base)]; len(others) > 0 {
		return fmt.Errorf("%s and %s have the same $id, %s", others[0].file.path, f.path, withoutFragment(f.id))
	}
	x.add(f.root.base, f.root)
	if !f.id.IsAbs() {
		x.add(asWritten(f.id), f.root)
	}
	return nil
}

func (x *index) add(address *url.URL, resource *subschema) {
	key := withoutFragment(address)
	x.byID[key] = append(x.byID[key], resource)
}

// resourceWithID returns nil if nothing has the id. It prefers the file from, which may be nil, since a bundle has its
// own copy of each schema that it uses.
func (x *index) resourceWithID(address *url.URL, from *file) (*subschema, error) {
	found := x.byID[withoutFragment(address)]
	if i := slices.IndexFunc(found, func(s *subschema) bool { return s.file == from }); i >= 0 {
		return found[i], nil
	}
	switch {
	case len(found) == 0:
		return nil, nil
	case len(found) > 1 && found[1].pointer == "":
		return nil, fmt.Errorf("both %s and %s have the relative $id %s", found[0].file.path, found[1].file.path, found[0].file.id)
	}
	return found[0], nil
}

// link rewrites a $ref to the URL of its target's file. By the standard alone, "money.json" in a schema with an $id
// could mean only a neighbour of that $id. The compiler reports a reference that has no target.
func (x *index) link(s *subschema) error {
	ref := s.reference("$ref")
	if ref == nil || withoutFragment(ref) == "" {
		return nil
	}
	ownID := asWritten(cmp.Or(s.file.id, &url.URL{}))
	for _, address := range []*url.URL{resolve(s.base, ref), resolve(s.file.url(), ref), resolve(ownID, ref), asWritten(ref)} {
		resource, err := x.resourceWithID(address, s.file)
		if err != nil {
			return fmt.Errorf("the $ref %s is ambiguous: %w", ref, err)
		}
		if resource = cmp.Or(resource, x.byPath[withoutFragment(address)]); resource == nil {
			continue
		}
		target := resource.file.url()
		if named := resource.at(ref.Fragment); named != nil {
			target.Fragment = named.pointer
		} else if isPointer(ref.Fragment) {
			target.Fragment = resource.pointer + ref.Fragment
		} else {
			return fmt.Errorf("the $ref %s names an anchor that %s does not have", ref, resource.file.path)
		}
		s.members["$ref"] = target.String()
		break
	}
	return nil
}

// namedBy returns the schema that an event's dataschema names, or nil if it is not the id of anything in the folder.
func (x *index) namedBy(dataschema string) (*subschema, error) {
	id, fragment, _ := strings.Cut(dataschema, "#")
	address, err := url.Parse(id)
	if id == "" || err != nil {
		return nil, nil //nolint:nilerr // no file has such an id
	}
	resource, err := x.resourceWithID(asWritten(address), nil)
	if resource == nil {
		return nil, err
	}
	if decoded, err := url.PathUnescape(fragment); err == nil && resource.at(decoded) != nil {
		return resource.at(decoded), nil
	}
	return nil, fmt.Errorf("its dataschema names %s, which has no schema at #%s", resource.file.path, fragment)
}

// Load implements jsonschema.URLLoader. It also goes by id, which is how $schema names a meta-schema.
func (x *index) Load(address string) (any, error) {
	if parsed, err := url.Parse(address); err == nil {
		withID, _ := x.resourceWithID(parsed, nil)
		if found := cmp.Or(x.byPath[parsed.String()], withID); found != nil && found.pointer == "" {
			return found.file.document, nil
		}
	}
	return nil, errors.New("no file in the folder has this $id or path, and nothing is fetched")
}
