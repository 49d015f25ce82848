package registry

import (
	"errors"
	"math"
	"strconv"

	"github.com/twmb/franz-go/pkg/sr"

	"cloudevent-player/internal/event"
)

// maxIndexes is how deep a message may be nested in its file.
const maxIndexes = 64

// Ref names a schema by its id or its GUID.
type Ref struct {
	ID   int
	GUID string
}

func (r Ref) String() string {
	if r.GUID != "" {
		return "guid:" + r.GUID
	}
	return "id:" + strconv.Itoa(r.ID)
}

// Frame says which schema wrote a payload.
type Frame struct {
	Ref
	// rest is what follows the id: for Protobuf the message indexes, and then the payload unless the frame is a header.
	rest     string
	isHeader bool
}

var confluent sr.ConfluentHeader

// FrameOf reads the frame in a schema id header, which may be empty, or else at the start of some bytes.
func FrameOf(header, bytes string) (frame Frame, isFramed bool) {
	if id, guid, rest, err := confluent.DecodeIDOrGUID([]byte(header)); err == nil {
		return Frame{Ref{id, guid}, string(rest), true}, true
	}
	if !event.HasFrame(bytes) {
		return Frame{}, false
	}
	id, _, _ := confluent.DecodeID([]byte(bytes[:event.FrameBytes]))
	return Frame{Ref: Ref{ID: id}, rest: bytes[event.FrameBytes:]}, true
}

// IsHeader reports whether the frame is apart from the payload.
func (f Frame) IsHeader() bool { return f.isHeader }

// IsDoubtful reports whether the id is so high that the bytes more likely just begin with a zero.
func (f Frame) IsDoubtful() bool { return !f.isHeader && f.ID > math.MaxInt32>>7 }

// split returns the message indexes, if the format has them, and the payload of the bytes that the frame was read from.
func (f Frame) split(bytes string, hasIndexes bool) (indexes []int, payload string, err error) {
	payload = f.rest
	if hasIndexes && f.isHeader && f.rest == "" {
		indexes = []int{0}
	} else if hasIndexes {
		start := []byte(f.rest[:min(len(f.rest), 5*maxIndexes)])
		var rest []byte
		if indexes, rest, err = confluent.DecodeIndex(start, maxIndexes); err != nil {
			return nil, "", errors.New("the frame has no valid message indexes")
		}
		payload = f.rest[len(start)-len(rest):]
	}
	if f.isHeader {
		payload = bytes
	}
	return indexes, payload, nil
}
