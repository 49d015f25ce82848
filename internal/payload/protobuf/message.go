package protobuf

import (
	"fmt"
	"slices"
	"strings"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoreflect"

	"cloudevent-player/internal/payload/transcode"
	"cloudevent-player/internal/rawjson"
)

// File is a compiled file.
type File struct {
	// CountsMapEntries says that the entry of each map has a message index. See ListsMapEntries.
	CountsMapEntries bool

	descriptor protoreflect.FileDescriptor
	// messages has those of its imports too.
	messages map[protoreflect.FullName]*Message
	others   func(name string) *Message
}

// Message is a type of message. It implements transcode.Codec.
type Message struct {
	file       *File
	descriptor protoreflect.MessageDescriptor
	form       form
	fields     []field
	byNumber   map[protowire.Number]int
	oneofs     int
}

// field has what decoding asks about a field for every value, since descriptors are slow to ask.
type field struct {
	descriptor protoreflect.FieldDescriptor
	// key is the name as JSON, with its colon.
	key                        string
	number                     protowire.Number
	kind                       protoreflect.Kind
	wire                       protowire.Type
	isList, isMap, hasPresence bool
	// unset is the JSON to show for a field with presence that is not set, or is empty.
	unset string
	// oneof is the index of the field's oneof, or -1.
	oneof   int
	message *Message
}

func newFile(descriptor protoreflect.FileDescriptor, others func(string) *Message) *File {
	f := &File{descriptor: descriptor, messages: map[protoreflect.FullName]*Message{}, others: others}
	seen := map[string]bool{}
	var addFile func(protoreflect.FileDescriptor)
	addFile = func(file protoreflect.FileDescriptor) {
		seen[file.Path()] = true
		f.addAll(file.Messages())
		for i := range file.Imports().Len() {
			if imported := file.Imports().Get(i); !seen[imported.Path()] {
				addFile(imported.FileDescriptor)
			}
		}
	}
	addFile(descriptor)
	return f
}

func (f *File) addAll(descriptors protoreflect.MessageDescriptors) {
	for i := range descriptors.Len() {
		f.add(descriptors.Get(i))
		f.addAll(descriptors.Get(i).Messages())
	}
}

func (f *File) add(descriptor protoreflect.MessageDescriptor) *Message {
	if known := f.messages[descriptor.FullName()]; known != nil {
		return known
	}
	m := &Message{file: f, descriptor: descriptor, byNumber: map[protowire.Number]int{}, oneofs: descriptor.Oneofs().Len()}
	f.messages[descriptor.FullName()] = m
	for i := range descriptor.Fields().Len() {
		d := descriptor.Fields().Get(i)
		added := field{
			descriptor: d, key: rawjson.Quote(string(d.Name())) + ":", number: d.Number(), kind: d.Kind(), wire: wireTypeOf(d.Kind()),
			isList: d.IsList(), isMap: d.IsMap(), hasPresence: d.HasPresence(), unset: defaultOf(d), oneof: -1,
		}
		if oneof := d.ContainingOneof(); oneof != nil && !oneof.IsSynthetic() {
			added.oneof = oneof.Index()
		}
		if d.Message() != nil {
			added.message = f.add(d.Message())
		}
		m.fields, m.byNumber[d.Number()] = append(m.fields, added), i
	}
	m.form = formOf(m)
	return m
}

func wireTypeOf(kind protoreflect.Kind) protowire.Type {
	switch kind {
	case protoreflect.Fixed32Kind, protoreflect.Sfixed32Kind, protoreflect.FloatKind:
		return protowire.Fixed32Type
	case protoreflect.Fixed64Kind, protoreflect.Sfixed64Kind, protoreflect.DoubleKind:
		return protowire.Fixed64Type
	case protoreflect.StringKind, protoreflect.BytesKind, protoreflect.MessageKind:
		return protowire.BytesType
	case protoreflect.GroupKind:
		return protowire.StartGroupType
	default:
		return protowire.VarintType
	}
}

// Messages returns the messages that the file itself declares.
func (f *File) Messages() (own []*Message) {
	for _, m := range f.messages {
		if m.descriptor.ParentFile().Path() == f.descriptor.Path() && !m.descriptor.IsMapEntry() {
			own = append(own, m)
		}
	}
	slices.SortFunc(own, func(a, b *Message) int { return slices.Compare(a.Indexes(), b.Indexes()) })
	return own
}

// inAny returns the message that a type URL names.
func (f *File) inAny(typeURL string) (*Message, error) {
	name := typeURL[strings.LastIndexByte(typeURL, '/')+1:]
	found := f.messages[protoreflect.FullName(name)]
	if found == nil {
		found = f.others(name)
	}
	if found == nil {
		return nil, fmt.Errorf("the Any holds a %.100q, which is neither imported nor in API_SCHEMAS", name)
	}
	return found, nil
}

// IsSameAs reports whether two files declare a message in the same way.
func (m *Message) IsSameAs(other *Message) bool {
	return proto.Equal(protodesc.ToDescriptorProto(m.descriptor), protodesc.ToDescriptorProto(other.descriptor))
}

// Format implements transcode.Codec.
func (*Message) Format() string { return transcode.Protobuf }

// Name implements transcode.Codec.
func (m *Message) Name() string { return string(m.descriptor.FullName()) }

// HasField implements transcode.Codec.
func (m *Message) HasField(name string) bool {
	return m.descriptor.Fields().ByName(protoreflect.Name(name)) != nil
}

// HoldsBytes implements transcode.Codec.
func (m *Message) HoldsBytes(_, name string) bool {
	field := m.descriptor.Fields().ByName(protoreflect.Name(name))
	return field != nil && field.Kind() == protoreflect.BytesKind
}

// Editable implements transcode.Codec.
func (m *Message) Editable(payload string) (string, error) {
	return m.decode(payload, &decoder{omitsUnset: true})
}
