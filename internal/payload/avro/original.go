package avro

import "github.com/tidwall/gjson"

// original is a value of the payload that is being edited. JSON does not tell which branch of a union a value has, so the
// encoder goes through the original beside the JSON, and copies the bytes of whatever has not changed.
type original struct {
	key string
	// These are offsets in the payload and in its JSON.
	bytesFrom, bytesTo, jsonFrom, jsonTo int
	// branch is set for a union.
	branch int
	// members are the fields of a record in the schema's order, or the items of a collection.
	members []*original
}

// source is a payload that is being edited, and its JSON.
type source struct{ bytes, json string }

func (s source) jsonOf(o *original) string  { return s.json[o.jsonFrom:o.jsonTo] }
func (s source) bytesOf(o *original) string { return s.bytes[o.bytesFrom:o.bytesTo] }

func (s *Schema) readOriginal(payload string) (source, *original, error) {
	root := &original{bytesTo: len(payload)}
	json, err := s.decode(payload, decoder{original: root})
	root.jsonTo = len(json)
	return source{payload, json}, root, err
}

// member returns the original of a record's field, or nil. The receiver may be nil.
func (o *original) member(index int) *original {
	if o == nil {
		return nil
	}
	return o.members[index]
}

// originalsOf returns the original of each item of an edited collection, or nil for one that has none.
func (s source) originalsOf(items []gjson.Result, keys []string, o *original) []*original {
	found := make([]*original, len(items))
	switch {
	case o == nil:
	case keys != nil:
		byKey := make(map[string]*original, len(o.members))
		for _, member := range o.members {
			byKey[member.key] = member
		}
		for i, key := range keys {
			found[i] = byKey[key]
		}
	case len(items) == len(o.members):
		return o.members
	default:
		// Items have moved, so each is known only by its JSON, and only if all that look the same are the same.
		byJSON := make(map[string]*original, len(o.members))
		for _, member := range o.members {
			json := s.jsonOf(member)
			if earlier, isRepeated := byJSON[json]; isRepeated && (earlier == nil || s.bytesOf(earlier) != s.bytesOf(member)) {
				member = nil
			}
			byJSON[json] = member
		}
		for i, item := range items {
			found[i] = byJSON[item.Raw]
		}
	}
	return found
}
