package eventlog

import (
	"strings"
	"time"

	"github.com/klauspost/compress/s2"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog/wire"
	"cloudevent-player/internal/store"
)

// decodeOldCommit returns the records in a commit of release 0.2.0, or false if that is damaged.
func decodeOldCommit(commit store.Commit) (records []*event.Record, ok bool) {
	content, err := s2.Decode(nil, commit.Content[min(1, len(commit.Content)):]) // The first byte names the format.
	in := wire.NewReader(content)
	var request event.Request
	for seq := commit.First; seq <= commit.Last && in.OK(); seq++ {
		record := &event.Record{Seq: seq, ReceivedAt: time.UnixMicro(commit.ReceivedAt), EndOffset: in.Int64(), DuplicateOf: in.Int64()}
		record.Event, record.Original, record.Mode, record.TraceID = event.Parse(in.Text()), in.Text(), event.Mode(in.Text()), in.Text()
		if warnings := in.Text(); warnings != "" {
			record.Warnings = strings.Split(warnings, "\n")
		}
		record.Violations, record.Origin = event.ParseViolations(in.Text()), readOldOrigin(in)
		if in.Int(1) == 1 {
			request = event.Request(in.Text())
		}
		record.Request = request
		records = append(records, record)
	}
	return records, err == nil && in.OK()
}

func readOldOrigin(in *wire.Reader) *event.Origin {
	const hasPartition, hasOffset, hasKey = 2, 4, 8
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
