package avro

import (
	"encoding/binary"

	"cloudevent-player/internal/payload/transcode"
)

// InRegistry returns the codec for the payloads of a registry's serializers, which give a schema of bytes alone no length.
func (s *Schema) InRegistry() transcode.Codec {
	if s.root.kind == bytesKind {
		return bareBytes{s}
	}
	return s
}

type bareBytes struct{ *Schema }

func (b bareBytes) Decode(payload string) (string, error) {
	return b.Schema.Decode(string(binary.AppendVarint(nil, int64(len(payload)))) + payload)
}

func (b bareBytes) Editable(payload string) (string, error) { return b.Decode(payload) }

func (b bareBytes) Encode(json, _ string) (string, error) {
	encoded, err := b.Schema.Encode(json, "")
	_, lengthSize := binary.Varint([]byte(encoded))
	return encoded[lengthSize:], err
}
