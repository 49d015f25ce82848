package catalog

import (
	"encoding/json"
	"fmt"

	"cloudevent-player/internal/event"
)

// Schema is the part of JSON Schema that can be inferred safely. It has no enum or format, and allows further properties,
// because the events so far cannot show that a new value or field is wrong. It means the same in drafts 7 and 2020-12.
type Schema struct {
	Dialect     string `json:"$schema,omitempty"`
	Title       string `json:"title,omitempty"`
	Description string `json:"description,omitempty"`
	// Comment says where a limit was reached.
	Comment    string             `json:"$comment,omitempty"`
	Type       schemaType         `json:"type"`
	Required   []string           `json:"required,omitempty"`
	Properties map[string]*Schema `json:"properties,omitempty"`
	Patterns   map[string]*Schema `json:"patternProperties,omitempty"`
	Others     *Schema            `json:"additionalProperties,omitempty"`
	Items      *Schema            `json:"items,omitempty"`
}

type schemaType []Kind

// MarshalJSON writes a single kind without a list.
func (t schemaType) MarshalJSON() ([]byte, error) {
	if len(t) == 1 {
		return json.Marshal(t[0])
	}
	return json.Marshal([]Kind(t))
}

// Schema returns a schema of the data that all of the shape's events pass. It has no $id, so it applies by its file's name.
func (s *Shape) Schema(typeName string) *Schema {
	schema := s.data.root.schema()
	schema.Dialect, schema.Title = "https://json-schema.org/draft/2020-12/schema", typeName
	schema.Description = "The data of this type of event, inferred by CloudEvent Player."
	return schema
}

func (n *node) schema() *Schema {
	if n == nil {
		return nil
	}
	schema := &Schema{Type: n.shownKinds(), Others: n.others.schema(), Items: n.elements.schema(), Comment: n.limitReached()}
	if !n.hasUnmasked {
		schema.Description = fmt.Sprintf("Every value was %s, which is how a masked value of any kind reads.", event.Masked)
	}
	if len(n.members) > 0 {
		schema.Properties = map[string]*Schema{}
	}
	for _, key := range n.sortedKeys() {
		if key == "$ref" { // AsyncAPI's parser takes a member of this name for a reference wherever it stands.
			schema.Patterns = map[string]*Schema{`^\$ref$`: n.members[key].schema()}
		} else {
			schema.Properties[key] = n.members[key].schema()
		}
		if n.members[key].inObjects == n.objects {
			schema.Required = append(schema.Required, key)
		}
	}
	return schema
}

// limitReached says what a node leaves out, or is empty.
func (n *node) limitReached() string {
	switch {
	case n.isCut:
		return "The content is not described, because it is too deep or the type has too many fields."
	case n.hasTooManyKeys:
		return "There are too many different keys to list, so all members are described as one."
	case n.others != nil:
		return "Members with keys such as ids are described as one."
	}
	return ""
}
