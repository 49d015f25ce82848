package schema

import (
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"cloudevent-player/internal/rawjson"
)

var (
	// schemaKeywords hold a schema or a list of schemas, and schemaMapKeywords hold schemas by name.
	schemaKeywords = []string{
		"allOf", "anyOf", "oneOf", "not", "if", "then", "else", "items", "prefixItems", "additionalItems", "contains",
		"additionalProperties", "propertyNames", "unevaluatedItems", "unevaluatedProperties", "contentSchema",
	}
	schemaMapKeywords = []string{"properties", "patternProperties", "definitions", "$defs", "dependencies", "dependentSchemas"}
	// dataKeywords hold data, in which a member named $ref or $id means nothing.
	dataKeywords = []string{"const", "enum", "default", "example", "examples"}
	// typicalKeywords tell a schema from other objects under a keyword that no draft has, such as OpenAPI's components.
	typicalKeywords = []string{"type", "$ref", "properties", "required", "items", "enum", "const", "allOf", "anyOf", "oneOf", "not"}
)

// subschema is a file's root, or a schema inside it.
type subschema struct {
	file *file
	// pointer is a JSON Pointer from the file's root.
	pointer string
	// members is nil for the schemas true and false.
	members object
	// base is what the standard resolves references against.
	base *url.URL
	// resource is the nearest schema with an id of its own, or else the file's root. Fragments count from there.
	resource *subschema
	// anchors has the named schemas of a resource.
	anchors map[string]*subschema
	draft   draft
}

func (s *subschema) url() string {
	address := s.file.url()
	address.Fragment = s.pointer
	return address.String()
}

// at returns the schema that a decoded fragment names in a resource, or nil.
func (s *subschema) at(fragment string) *subschema {
	if isPointer(fragment) {
		return s.file.subschemas[s.pointer+fragment]
	}
	return s.anchors[fragment]
}

func isPointer(fragment string) bool { return fragment == "" || fragment[0] == '/' }

// draft holds what differs between the drafts in how schemas are named.
type draft struct {
	idKeyword string
	// refHidesID says that an id beside a $ref does not count.
	refHidesID bool
}

func draftOf(schema object, inherited draft) draft {
	switch name, isNamed := schema["$schema"].(string); {
	case !isNamed:
		return inherited
	case strings.Contains(name, "draft-04"):
		return draft{"id", true}
	default:
		return draft{"$id", strings.Contains(name, "draft-0")}
	}
}

// findSubschemas fills in the file's subschemas.
func (f *file) findSubschemas() {
	members, _ := f.document.(object)
	root := &subschema{file: f, members: members, base: f.url(), draft: draftOf(members, draft{idKeyword: "$id"})}
	root.resource, root.anchors = root, map[string]*subschema{}
	// Published schemas often have the id keyword of another draft than their own, or an id beside a $ref.
	for _, keyword := range []string{root.draft.idKeyword, "$id", "id"} {
		if id := root.reference(keyword); id != nil && withoutFragment(id) != "" {
			f.id, root.base = id, resolve(root.base, id)
			break
		}
	}
	f.root, f.subschemas = root, map[string]*subschema{}
	root.add(true)
}

// reference returns the URI reference in a keyword, or nil.
func (s *subschema) reference(keyword string) *url.URL {
	text, isText := s.members[keyword].(string)
	if parsed, err := url.Parse(text); isText && err == nil {
		return parsed
	}
	return nil
}

// add records the schema and all that it contains. Unless isCertain, it may be any object that has schemas in it.
func (s *subschema) add(isCertain bool) {
	has := func(keyword string) bool { return s.members[keyword] != nil }
	if isCertain = isCertain || slices.ContainsFunc(typicalKeywords, has); isCertain {
		s.file.subschemas[s.pointer] = s
		s.addAnchors()
	}
	for _, keyword := range slices.Sorted(maps.Keys(s.members)) {
		value, pointer := s.members[keyword], s.pointer+rawjson.PointerStep(keyword)
		switch {
		case isCertain && slices.Contains(dataKeywords, keyword):
		case slices.Contains(schemaMapKeywords, keyword):
			byName, _ := value.(object)
			for _, name := range slices.Sorted(maps.Keys(byName)) {
				s.addInner(byName[name], pointer+rawjson.PointerStep(name), true)
			}
		default:
			s.addInner(value, pointer, slices.Contains(schemaKeywords, keyword))
		}
	}
}

func (s *subschema) addAnchors() {
	for _, keyword := range []string{"$anchor", "$dynamicAnchor"} {
		if name, isText := s.members[keyword].(string); isText {
			s.resource.anchors[name] = s
		}
	}
	for _, keyword := range []string{s.draft.idKeyword, "$id"} {
		if id := s.reference(keyword); id != nil && !isPointer(id.Fragment) {
			s.resource.anchors[id.Fragment] = s
		}
	}
}

func (s *subschema) addInner(value any, pointer string, isCertain bool) {
	inner := &subschema{file: s.file, pointer: pointer, base: s.base, resource: s.resource, draft: s.draft}
	switch value := value.(type) {
	case []any:
		for i, element := range value {
			s.addInner(element, pointer+"/"+strconv.Itoa(i), isCertain)
		}
	case bool:
		inner.add(isCertain)
	case object:
		inner.members = value
		own := draftOf(value, s.draft)
		if id := inner.reference(own.idKeyword); id != nil && withoutFragment(id) != "" && (!own.refHidesID || value["$ref"] == nil) {
			inner.base, inner.draft, inner.resource, inner.anchors = resolve(s.base, id), own, inner, map[string]*subschema{}
		}
		inner.add(isCertain)
	}
}
