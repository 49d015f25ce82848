// Package transcode has what the formats of payloads share: their interface, limits and errors, and the JSON of numbers.
package transcode

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/event"
)

// Codec converts between the bytes of one schema and JSON. It is safe for concurrent use.
type Codec interface {
	// Format is avro, protobuf or json, and Name the full name of the record or message, if it has one.
	Format() string
	Name() string
	HasField(name string) bool
	// HoldsBytes reports whether a payload's field has bytes, which its JSON shows as Base64.
	HoldsBytes(payload, field string) bool
	Decode(payload string) (json string, err error)
	// Editable is like Decode, but adds what Encode needs to give a payload that means the same without the original.
	Editable(payload string) (json string, err error)
	// Encode takes valid JSON. If that is an edit of a payload, it keeps what the JSON of the original does not show.
	Encode(json, original string) (payload string, err error)
	// Sample returns JSON to start typing from.
	Sample() string
}

// The names of the formats. They are stored.
const (
	Avro     = "avro"
	Protobuf = "protobuf"
	JSON     = "json"
)

const (
	// MaxSchemaBytes bounds a schema together with all that it refers to.
	MaxSchemaBytes = 8 << 20
	// MaxDepth is how deep decoded data may be nested.
	MaxDepth = 500
	// MaxBytes bounds the JSON of any payload.
	MaxBytes = 16 << 20
	// A sample leaves out what is optional beyond this depth and size.
	sampleDepth = 6
	sampleBytes = 8 << 10
)

// Limit returns how long the JSON of a payload may be. It is in proportion, since items can take no bytes at all.
func Limit(payloadBytes int) int { return min(MaxBytes, 64<<10+256*payloadBytes) }

// SampleIsFull reports whether a sample should get no more than its schema requires.
func SampleIsFull(sample []byte, depth int) bool {
	return depth >= sampleDepth || len(sample) >= sampleBytes
}

// The errors that every format has.
var (
	ErrTooDeep   = fmt.Errorf("the data is nested more than %d levels deep", MaxDepth)
	ErrTooLarge  = errors.New("as JSON, the data is larger than the limit of 16 MiB, or of 256 times its bytes plus 64 KiB")
	ErrTruncated = errors.New("the bytes end too early, or a length is wrong")
	ErrNotUTF8   = errors.New("the text is not UTF-8")
	ErrNoField   = errors.New("the schema has no such field")
)

// FieldError is an error at a path in the data.
type FieldError struct {
	// steps has the innermost first.
	steps []string
	cause error
}

func (e *FieldError) Error() string {
	path := slices.Clone(e.steps)
	slices.Reverse(path)
	return event.Clip("data."+strings.Join(path, "."), 200) + ": " + e.cause.Error()
}

func (e *FieldError) Unwrap() error { return e.cause }

// In returns an error as the object or array sees it whose member it is about.
func In(step any, err error) error {
	inField, ok := errors.AsType[*FieldError](err)
	if !ok {
		inField = &FieldError{cause: err}
	}
	inField.steps = append(inField.steps, fmt.Sprint(step))
	return inField
}

// DepthOf returns the length of an error's path.
func DepthOf(err error) int {
	if inField, ok := errors.AsType[*FieldError](err); ok {
		return len(inField.steps)
	}
	return 0
}

// Mismatch returns the error for a value that is not what its schema asks for.
func Mismatch(wanted string, value gjson.Result) error {
	return fmt.Errorf("must be %s, not %s", wanted, event.Clip(value.Raw, 40))
}

// Close ends an object or an array in which a comma follows each member.
func Close(json []byte, bracket byte) []byte {
	if last := len(json) - 1; json[last] == ',' {
		json = json[:last]
	}
	return append(json, bracket)
}
