// Package protobuf converts between Protobuf's binary encoding and JSON as a person would write it.
package protobuf

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/bufbuild/protocompile"
	"github.com/bufbuild/protocompile/parser"
	"github.com/bufbuild/protocompile/reporter"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/descriptorpb"
)

// Source is a file that has been parsed, but whose imports have not been followed.
type Source = *descriptorpb.FileDescriptorProto

// Confluent's registry spells out a map as a nested message with this option, which a compiler refuses in text.
// So the option passes through the parser as a reserved name.
var mapEntryOption = regexp.MustCompile(`\boption\s+map_entry\s*=\s*true\s*;`)

const mapEntryMark = "player_map_entry"

// Parse reads the text of a .proto file, or a file's descriptor in Base64, as some registries give it.
func Parse(name, text string) (Source, error) {
	if bytes, err := base64.StdEncoding.DecodeString(text); err == nil {
		source := &descriptorpb.FileDescriptorProto{}
		return source, proto.Unmarshal(bytes, source)
	}
	handler := reporter.NewHandler(nil)
	text = mapEntryOption.ReplaceAllLiteralString(text, `reserved "`+mapEntryMark+`";`)
	tree, err := parser.Parse(name, strings.NewReader(text), handler)
	if err != nil {
		return nil, err
	}
	result, err := parser.ResultFromAST(tree, true, handler)
	if err != nil {
		return nil, err
	}
	restoreMapEntries(result.FileDescriptorProto().GetMessageType())
	return result.FileDescriptorProto(), nil
}

func restoreMapEntries(messages []*descriptorpb.DescriptorProto) {
	for _, message := range messages {
		if slices.Contains(message.GetReservedName(), mapEntryMark) {
			message.ReservedName, message.Options = nil, &descriptorpb.MessageOptions{MapEntry: new(true)}
		}
		restoreMapEntries(message.GetNestedType())
	}
}

// ParseSet reads a descriptor set, as protoc and buf write it.
func ParseSet(content []byte) ([]Source, error) {
	var set descriptorpb.FileDescriptorSet
	if proto.Unmarshal(content, &set) != nil || len(set.GetFile()) == 0 {
		return nil, errors.New("is not a Protobuf descriptor set; write one with protoc --include_imports --descriptor_set_out")
	}
	return set.GetFile(), nil
}

// Compile links a file with its imports. find returns the file at a path, or nil. others finds the message in an Any if
// the imports lack it, or returns nil.
func Compile(ctx context.Context, path string, find func(path string) Source, others func(name string) *Message) (*File, error) {
	resolve := func(path string) (result protocompile.SearchResult, err error) {
		source := find(path)
		if text, isBuiltIn := builtIn[path]; source == nil && isBuiltIn {
			source, err = Parse(path, text)
		}
		if source == nil {
			return result, errors.Join(err, fmt.Errorf("the import %q is missing", path))
		}
		result.Proto = proto.CloneOf(source) // Linking changes it.
		result.Proto.Name = &path
		fillJSONNames(result.Proto.GetMessageType())
		return result, nil
	}
	compiler := protocompile.Compiler{Resolver: protocompile.WithStandardImports(protocompile.ResolverFunc(resolve))}
	files, err := compiler.Compile(ctx, path)
	if err != nil {
		return nil, err
	}
	return newFile(files[0], others), nil
}

var beforeCapital = regexp.MustCompile(`_+.?`)

// fillJSONNames gives each field its default JSON name. Generated code leaves those out, and the linker needs them.
func fillJSONNames(messages []*descriptorpb.DescriptorProto) {
	capitalize := func(match string) string { return strings.ToUpper(strings.TrimLeft(match, "_")) }
	for _, message := range messages {
		for _, field := range message.GetField() {
			if field.GetJsonName() == "" {
				field.JsonName = new(beforeCapital.ReplaceAllStringFunc(field.GetName(), capitalize))
			}
		}
		fillJSONNames(message.GetNestedType())
	}
}
