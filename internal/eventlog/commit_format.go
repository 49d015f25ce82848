package eventlog

import (
	"bytes"
	"hash/crc32"
	"math"
	"slices"
	"time"

	"github.com/klauspost/compress/s2"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog/tagged"
	"cloudevent-player/internal/eventlog/wire"
	"cloudevent-player/internal/store"
)

// commitFormat starts the content of a row of commits, and a checksum ends it. Between them, compressed with S2, is the
// number of records and then, for each, how far its end offset is from the commit's, and its tagged pieces up to a zero.
// A record has the request of the one before unless it has its own, which may be empty.
const commitFormat = 2

// commitEncoder keeps its buffers from one commit to the next.
type commitEncoder struct{ piece, plain, compressed []byte }

// maxKeptCommitBytes keeps one large event from enlarging the buffers for good.
const maxKeptCommitBytes = 1 << 20

// encode splits records that arrived at one time into rows that are small enough to read at once.
// Their contents are valid until the next call.
func (e *commitEncoder) encode(records []*event.Record) (commits []store.Commit) {
	e.compressed = e.compressed[:0]
	for len(records) > 0 {
		inRow := firstChunk(records[:min(len(records), store.MaxCommitEvents)])
		commits = append(commits, store.Commit{Segment: segmentOf(inRow), Content: e.contentOf(inRow)})
		records = records[len(inRow):]
	}
	return commits
}

func (e *commitEncoder) contentOf(records []*event.Record) []byte {
	e.plain = e.appendRecords(e.plain[:0], records)
	e.compressed = slices.Grow(e.compressed, 1+s2.MaxEncodedLen(len(e.plain))+crc32.Size)
	// All of this stays in the room that the buffer now has.
	content := e.compressed[len(e.compressed):]
	content = append(content, commitFormat)
	content = wire.WithChecksum(content[:1+len(s2.Encode(content[1:cap(content)], e.plain))])
	e.compressed = e.compressed[:len(e.compressed)+len(content)]
	if max(len(e.plain), len(e.compressed)) > maxKeptCommitBytes {
		*e = commitEncoder{}
	}
	return content
}

func segmentOf(records []*event.Record) store.Segment {
	last := records[len(records)-1]
	return store.Segment{First: records[0].Seq, Last: last.Seq, ReceivedAt: last.ReceivedAt.UnixMicro(), EndOffset: last.EndOffset}
}

func (e *commitEncoder) appendRecords(dst []byte, records []*event.Record) []byte {
	dst = wire.AppendInt(dst, len(records))
	var request event.Request
	for _, record := range records {
		dst = wire.AppendInt(dst, records[len(records)-1].EndOffset-record.EndOffset)
		for tag := tagged.JSON; tag < tagged.End; tag++ {
			piece := tag.Get(record, &e.piece)
			if tag != tagged.Request && piece != "" || tag == tagged.Request && record.Request != request {
				dst = wire.AppendString(wire.AppendInt(dst, int(tag)), piece)
			}
		}
		dst, request = wire.AppendInt(dst, 0), record.Request
	}
	return dst
}

// decodeCommit returns the records of a row that are in a span, oldest first, or false if the row is damaged.
func decodeCommit(commit store.Commit, span Span) (records []*event.Record, ok bool) {
	content, ok := wire.WithoutChecksum(commit.Content)
	if !ok || !bytes.HasPrefix(content, []byte{commitFormat}) {
		return nil, false
	}
	plain, err := s2.Decode(nil, content[1:])
	in := wire.NewReader(plain)
	var request event.Request
	for seq := commit.Last + 1 - int64(in.Int(store.MaxCommitEvents)); seq <= commit.Last && in.OK(); seq++ {
		record := &event.Record{Seq: seq, ReceivedAt: time.UnixMicro(commit.ReceivedAt), EndOffset: commit.EndOffset - in.Int64()}
		for tag := tagged.Tag(in.Int(math.MaxInt)); tag != 0; tag = tagged.Tag(in.Int(math.MaxInt)) {
			switch piece := in.Bytes(); {
			case tag == tagged.Request:
				request = event.Request(piece)
			case span.contains(seq) && !tag.Set(record, string(piece)):
				in.Fail()
			}
		}
		if span.contains(seq) {
			record.Request = request
			records = append(records, record)
		}
	}
	return records, err == nil && in.OK()
}
