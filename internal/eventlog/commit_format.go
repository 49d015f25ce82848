package eventlog

import (
	"bytes"
	"fmt"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/klauspost/compress/s2"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog/block"
	"cloudevent-player/internal/eventlog/wire"
	"cloudevent-player/internal/store"
)

// commitFormat starts the content of a row of commits. After it comes each record's fields, compressed with S2.
const commitFormat = 1

// commitEncoder keeps its buffers from one commit to the next.
type commitEncoder struct{ plain, compressed []byte }

// maxKeptCommitBytes keeps one large event from enlarging the buffers for good.
const maxKeptCommitBytes = 1 << 20

// encode splits records that arrived at one time into rows that are small enough to read at once.
// Their contents are valid until the next call.
func (e *commitEncoder) encode(records []*event.Record) iter.Seq[store.Commit] {
	return func(yield func(store.Commit) bool) {
		e.compressed = e.compressed[:0]
		for len(records) > 0 {
			inRow := firstChunk(records[:min(len(records), store.MaxCommitEvents)])
			if !yield(store.Commit{Segment: segmentOf(inRow[0].Seq, inRow[len(inRow)-1]), Content: e.contentOf(inRow)}) {
				return
			}
			records = records[len(inRow):]
		}
	}
}

func (e *commitEncoder) contentOf(records []*event.Record) []byte {
	e.plain = appendRecords(e.plain[:0], records)
	start := len(e.compressed)
	e.compressed = slices.Grow(append(e.compressed, commitFormat), s2.MaxEncodedLen(len(e.plain)))
	room := e.compressed[len(e.compressed):cap(e.compressed)]
	e.compressed = append(e.compressed, s2.Encode(room, e.plain)...) // which is in its place already
	content := slices.Clip(e.compressed[start:])
	if max(len(e.plain), len(e.compressed)) > maxKeptCommitBytes {
		*e = commitEncoder{}
	}
	return content
}

func segmentOf(first int64, last *event.Record) store.Segment {
	return store.Segment{First: first, Last: last.Seq, ReceivedAt: last.ReceivedAt.UnixMicro(), EndOffset: last.EndOffset}
}

func appendRecords(dst []byte, records []*event.Record) []byte {
	for i, record := range records {
		dst = wire.AppendInt(wire.AppendInt(dst, record.EndOffset), record.DuplicateOf)
		for _, text := range [...]string{
			record.JSON, record.Original, string(record.Mode), record.TraceID, strings.Join(record.Warnings, "\n"),
			record.Violations.JSON(),
		} {
			dst = wire.AppendString(dst, text)
		}
		dst = appendOrigin(dst, record.Origin)
		if i > 0 && record.Request == records[i-1].Request {
			dst = wire.AppendInt(dst, 0)
		} else {
			dst = wire.AppendString(wire.AppendInt(dst, 1), string(record.Request))
		}
	}
	return dst
}

// decodeCommit returns the records of a row that are in a span, oldest first.
func decodeCommit(commit store.Commit, span Span) (records []*event.Record, err error) {
	var content []byte
	if bytes.HasPrefix(commit.Content, []byte{commitFormat}) {
		content, err = s2.Decode(nil, commit.Content[1:])
	}
	in := wire.NewReader(content)
	var request event.Request
	for seq := commit.First; seq <= commit.Last && in.OK(); seq++ {
		record := &event.Record{Seq: seq, ReceivedAt: time.UnixMicro(commit.ReceivedAt), EndOffset: in.Int64(), DuplicateOf: in.Int64()}
		record.JSON, record.Original, record.Mode, record.TraceID = in.Text(), in.Text(), event.Mode(in.Text()), in.Text()
		if warnings := in.Text(); warnings != "" {
			record.Warnings = strings.Split(warnings, "\n")
		}
		record.Violations = event.ParseViolations(in.Text())
		record.Origin = readOrigin(in)
		if in.Int(1) == 1 {
			request = event.Request(in.Text())
		}
		if span.contains(seq) {
			record.Event, record.Request = event.Parse(record.JSON), request
			records = append(records, record)
		}
	}
	if err != nil || !in.OK() {
		return nil, fmt.Errorf("cannot read the commit of events %d to %d: %w", commit.First, commit.Last, block.ErrDamaged)
	}
	return records, nil
}

// The bits that say which parts of an origin follow.
const (
	hasOrigin = 1 << iota
	hasPartition
	hasOffset
	hasKey
)

func appendOrigin(dst []byte, origin *event.Origin) []byte {
	if origin == nil {
		return append(dst, 0)
	}
	flagsAt := len(dst)
	dst = wire.AppendString(wire.AppendString(append(dst, hasOrigin), origin.Name), origin.Topic)
	if origin.Partition != nil {
		dst = wire.AppendInt(dst, *origin.Partition)
		dst[flagsAt] |= hasPartition
	}
	if origin.Offset != nil {
		dst = wire.AppendInt(dst, *origin.Offset)
		dst[flagsAt] |= hasOffset
	}
	if origin.Key != nil {
		dst = wire.AppendString(dst, *origin.Key)
		dst[flagsAt] |= hasKey
	}
	return dst
}

func readOrigin(in *wire.Reader) *event.Origin {
	flags := in.Int(2*hasKey - 1)
	if flags == 0 {
		return nil
	}
	origin := &event.Origin{Name: in.Text(), Topic: in.Text()}
	if flags&hasPartition != 0 {
		origin.Partition = new(in.Int64())
	}
	if flags&hasOffset != 0 {
		origin.Offset = new(in.Int64())
	}
	if flags&hasKey != 0 {
		origin.Key = new(in.Text())
	}
	return origin
}
