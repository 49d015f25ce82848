package payload

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"cloudevent-player/internal/payload/avro"
	"cloudevent-player/internal/payload/protobuf"
	"cloudevent-player/internal/payload/transcode"
	"cloudevent-player/internal/textfile"
)

// Files is the Avro and Protobuf schemas of a folder. The zero value has none.
type Files struct {
	// byName has each Avro file under its own name and its type's, and each Protobuf message under its full name.
	byName map[string][]fileSchema
	// names has one name for each schema.
	names []string
}

type fileSchema struct {
	transcode.Codec
	path string
}

// LoadFiles reads the schemas among some files of a folder, whose paths have forward slashes.
// builtIn has the texts of further Avro files.
func LoadFiles(ctx context.Context, folder string, paths []string, builtIn map[string]string) (*Files, error) {
	avroTexts, sources := map[string]string{}, map[string]protobuf.Source{}
	maps.Copy(avroTexts, builtIn)
	for _, name := range paths {
		var err error
		switch file := filepath.Join(folder, name); strings.ToLower(path.Ext(name)) {
		case ".avsc":
			avroTexts[name], err = textfile.ReadSmall(file)
		case ".proto":
			var text string
			if text, err = textfile.ReadSmall(file); err == nil {
				sources[name], err = protobuf.Parse(name, text)
			}
		case ".desc", ".dsc", ".pb", ".binpb", ".protoset":
			err = readDescriptorSet(file, name, sources)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
	}
	f := &Files{byName: map[string][]fileSchema{}}
	if err := errors.Join(f.addAvro(avroTexts), f.addProtobuf(ctx, sources)); err != nil {
		return nil, err
	}
	f.names = slices.Compact(slices.Sorted(slices.Values(f.names)))
	return f, nil
}

// readDescriptorSet treats a set as a folder of files.
func readDescriptorSet(file, name string, sources map[string]protobuf.Source) error {
	if info, err := os.Stat(file); err == nil && info.Size() > transcode.MaxSchemaBytes {
		return errors.New("is larger than the limit of 8 MiB")
	}
	content, err := os.ReadFile(file) //nolint:gosec // The operator names the folder.
	if err != nil {
		return err
	}
	inSet, err := protobuf.ParseSet(content)
	for _, source := range inSet {
		sources[name+"/"+source.GetName()] = source
	}
	return err
}

func (f *Files) addAvro(texts map[string]string) error {
	schemas, err := avro.ParseFiles(texts)
	for _, file := range slices.Sorted(maps.Keys(schemas)) {
		name, schema := strings.TrimSuffix(path.Base(file), path.Ext(file)), fileSchema{schemas[file], file}
		f.byName[name], f.names = append(f.byName[name], schema), append(f.names, name)
		if ofType := schema.Name(); ofType != "" && ofType != name {
			f.byName[ofType] = append(f.byName[ofType], schema)
		}
	}
	return err
}

func (f *Files) addProtobuf(ctx context.Context, sources map[string]protobuf.Source) error {
	paths := slices.Sorted(maps.Keys(sources))
	for _, file := range paths {
		if strings.Contains("/"+file, "/google/protobuf/") {
			continue
		}
		// The root of its imports is any folder above a file, or else one beside it, as for copies of others' files.
		find := func(imported string) protobuf.Source {
			for folder := path.Dir(file); folder != "."; folder = path.Dir(folder) {
				if source := sources[path.Join(folder, imported)]; source != nil {
					return source
				}
			}
			i := slices.IndexFunc(paths, func(other string) bool { return strings.HasSuffix(other, "/"+imported) })
			if sources[imported] != nil || i < 0 {
				return sources[imported]
			}
			return sources[paths[i]]
		}
		compiled, err := protobuf.Compile(ctx, file, find, f.message)
		if err != nil {
			return fmt.Errorf("%s: %w", file, err)
		}
		for _, m := range compiled.Messages() {
			if known := f.message(m.Name()); known == nil || !known.IsSameAs(m) {
				f.byName[m.Name()], f.names = append(f.byName[m.Name()], fileSchema{m, file}), append(f.names, m.Name())
			}
		}
	}
	return nil
}

// Count returns the number of records and messages.
func (f *Files) Count() int { return len(f.names) }

func (f *Files) message(name string) *protobuf.Message {
	for _, schema := range f.byName[name] {
		if m, isMessage := schema.Codec.(*protobuf.Message); isMessage {
			return m
		}
	}
	return nil
}

// named returns the schema with a name, or nil. If format is not empty, the schema must be in that.
func (f *Files) named(name, format string) (transcode.Codec, error) {
	var found fileSchema
	for _, schema := range f.byName[name] {
		switch {
		case format != "" && schema.Format() != format:
		case found.Codec != nil:
			return nil, fmt.Errorf("both %s and %s in API_SCHEMAS have the name %s", found.path, schema.path, name)
		default:
			found = schema
		}
	}
	return found.Codec, nil
}

// namedBy returns the schema that the end of a dataschema names, or else a type, and that name.
func (f *Files) namedBy(dataschema, eventType, format string) (codec transcode.Codec, name string, err error) {
	name = strings.TrimSuffix(dataschema[strings.LastIndexAny(dataschema, "/:#")+1:], ".avsc")
	if codec, err = f.named(name, format); codec != nil || err != nil {
		return codec, name, err
	}
	codec, err = f.named(eventType, format)
	return codec, eventType, err
}
