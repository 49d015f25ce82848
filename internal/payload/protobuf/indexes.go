package protobuf

import (
	"encoding/base64"
	"fmt"
	"slices"
	"strings"

	"google.golang.org/protobuf/reflect/protoreflect"
)

// ListsMapEntries reports whether a schema is a descriptor, or a text that spells out the entries of its maps as messages.
// Java's serializer counts only the messages that a schema lists. Python's always counts the entries too.
func ListsMapEntries(text string) bool {
	_, err := base64.StdEncoding.DecodeString(text)
	return err == nil || mapEntryOption.MatchString(text)
}

// At returns the message at a registry's message indexes, each of which counts within the one before. If the two ways of counting
// give different messages, the schema's own way wins unless only the other fits the payload.
func (f *File) At(indexes []int, payload string) (*Message, error) {
	own, other := f.at(indexes, f.CountsMapEntries), f.at(indexes, !f.CountsMapEntries)
	switch {
	case own == nil && other == nil:
		return nil, fmt.Errorf("the schema has no message at the indexes %v", indexes)
	case own == nil, other != nil && other != own && !own.fits(payload) && other.fits(payload):
		return other, nil
	}
	return own, nil
}

// at returns nil if there is no message, or only the entry of a map.
func (f *File) at(indexes []int, countsMapEntries bool) (found *Message) {
	level := f.descriptor.Messages()
	for _, index := range indexes {
		descriptor := messageAt(level, index, countsMapEntries)
		if descriptor == nil || descriptor.IsMapEntry() {
			return nil
		}
		found, level = f.messages[descriptor.FullName()], descriptor.Messages()
	}
	return found
}

func messageAt(level protoreflect.MessageDescriptors, index int, countsMapEntries bool) protoreflect.MessageDescriptor {
	for i := range level.Len() {
		if descriptor := level.Get(i); countsMapEntries || !descriptor.IsMapEntry() {
			if index == 0 {
				return descriptor
			}
			index--
		}
	}
	return nil
}

// fits reports whether a payload can be decoded, and has no unknown fields.
func (m *Message) fits(payload string) bool {
	json, err := m.decode(payload, &decoder{showsUnknown: true})
	return err == nil && !strings.Contains(json, `"`+unknownPrefix)
}

// Indexes is the reverse of File.At.
func (m *Message) Indexes() (indexes []int) {
	for d := protoreflect.Descriptor(m.descriptor); d.Parent() != nil; d = d.Parent() {
		index := d.Index()
		if parent, isNested := d.Parent().(protoreflect.MessageDescriptor); isNested && !m.file.CountsMapEntries {
			for i := range d.Index() {
				if parent.Messages().Get(i).IsMapEntry() {
					index--
				}
			}
		}
		indexes = append(indexes, index)
	}
	slices.Reverse(indexes)
	return indexes
}
