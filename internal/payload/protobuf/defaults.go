package protobuf

import (
	"fmt"

	"google.golang.org/protobuf/reflect/protoreflect"

	"cloudevent-player/internal/payload/transcode"
	"cloudevent-player/internal/rawjson"
)

// defaultOf returns the JSON for an unset optional scalar, or the empty string if such a field is left out. In proto3, optional
// says that absence has a meaning. In proto2 nearly every field has that word, and readers get its default.
func defaultOf(d protoreflect.FieldDescriptor) string {
	if d.Syntax() == protoreflect.Proto3 || d.Cardinality() != protoreflect.Optional || d.Message() != nil ||
		d.ContainingOneof() != nil {
		return ""
	}
	switch value := d.Default(); d.Kind() {
	case protoreflect.StringKind:
		return rawjson.Quote(rawjson.ValidUTF8(value.String()))
	case protoreflect.BytesKind:
		return string(transcode.AppendBytes(nil, value.Bytes()))
	case protoreflect.EnumKind:
		return rawjson.Quote(string(d.Enum().Values().ByNumber(value.Enum()).Name()))
	case protoreflect.FloatKind:
		return string(transcode.AppendFloat(nil, value.Float(), 32))
	case protoreflect.DoubleKind:
		return string(transcode.AppendFloat(nil, value.Float(), 64))
	default:
		return fmt.Sprint(value.Interface())
	}
}
