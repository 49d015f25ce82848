package tasks

import (
	"encoding/base64"
	"fmt"
	"iter"
	"strings"

	"cloudevent-player/internal/event"
)

// mismatchKind is a reason why a task's event reached the sink but does not count as returned.
type mismatchKind int

const (
	mismatchWrapped mismatchKind = iota
	mismatchNoExtension
	mismatchRejected
	mismatchOtherID
	mismatchKindCount
)

// mismatchCount counts the mismatches of one kind, and keeps the seq of the first.
type mismatchCount struct {
	count    int
	firstSeq int64
}

func (k mismatchKind) describe(seen mismatchCount) string {
	return fmt.Sprintf([...]string{
		mismatchWrapped: "Events of this task came back wrapped in the data of other events (%d seen). " +
			"They count as returned only if the broker delivers them as they are.",
		mismatchNoExtension: "Events of this task came back without the extension playertask (%d seen). The broker must keep it.",
		mismatchRejected:    "The sink refused requests that held events of this task (%d seen). The rejected list says why.",
		mismatchOtherID: "Events came back with this task's playertask and another id (%d seen). " +
			"Either the broker wraps or renames the events, or a consumer made new ones.",
	}[k], seen.count)
}

// A marker is the middle of a UUID, such as "1a2b-4c3d-9e4f". A task's id and the ids of its events share the same marker.
const markerStart, markerLength = 9, 14

func markerOf(id string) string { return id[markerStart : markerStart+markerLength] }

// markersIn yields every possible marker in text, including one inside an event that is encoded in Base64.
func markersIn(text string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, text := range []string{text, decodedTaskID(text)} {
			for at := 0; ; at++ {
				next := strings.Index(text[at:], "-4") // The 4 is the version digit of a random UUID.
				if next < 0 {
					break
				}
				at += next
				if start := at - 4; start >= 0 && start+markerLength <= len(text) && !yield(text[start:start+markerLength]) {
					return
				}
			}
		}
	}
}

// decodedTaskID looks for "playertask" encoded in Base64, at each of the three byte alignments, and decodes what follows
// it.
func decodedTaskID(text string) string {
	const encodedIDLength = 88
	// These are "playertas", "layertask" and "ayerta" in Base64.
	for _, encoded := range [...]string{"cGxheWVydGFz", "bGF5ZXJ0YXNr", "YXllcnRh"} {
		if at := strings.Index(text, encoded); at >= 0 {
			// After an error, the decoder still returns the bytes before it.
			decoded, _ := base64.StdEncoding.DecodeString(event.Prefix(text[at:], encodedIDLength))
			return string(decoded)
		}
	}
	return ""
}
