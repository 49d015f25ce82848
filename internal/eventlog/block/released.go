package block

import (
	"cmp"
	"strconv"
	"strings"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/query"
)

// The columns of a block of release 0.2.0. They follow the Bloom filter, and their headers have no checksum.
const (
	oldShape, oldMode, oldWarnings, oldViolations, oldRequest, oldOriginal, oldRawKey = 0, 2, 3, 4, 5, 6, 7
	oldTrace, oldDuplicateOf, oldName, oldTopic, oldPartition, oldOffset, oldKey      = 8, 9, 10, 11, 12, 13, 14
)

// SalvageOld is like Salvage, for a block of release 0.2.0. It serves to convert such a block, damaged or not.
func (d Damaged) SalvageOld() []*event.Record {
	joiner := d.joiner(firstBloomPart+bloomSlices, func(stored []byte) (*column, bool) {
		c, _, ok := readUncheckedColumn(stored)
		return c, ok
	})
	return d.records(func(record *event.Record, row int) (isReadable bool) {
		isReadable = true
		value := func(column int) string {
			text, isWhole := joiner.only(column, row)
			isReadable = isReadable && isWhole
			return strings.Clone(text)
		}
		record.DuplicateOf, _ = strconv.ParseInt(value(oldDuplicateOf), 10, 64)
		json, isJoined := joiner.join(value(oldShape), row)
		if json == "" {
			return isReadable && isJoined
		}
		record.Event, record.Mode, record.Request = event.Parse(json), event.Mode(value(oldMode)), event.Request(value(oldRequest))
		record.Original, record.TraceID = decodeOriginal(value(oldOriginal), &record.Event), strings.Trim(value(oldTrace), `"`)
		if warnings := value(oldWarnings); warnings != "" {
			record.Warnings = strings.Split(warnings, "\n")
		}
		record.Violations, record.Origin = event.ParseViolations(value(oldViolations)), oldOrigin(value)
		return isReadable && isJoined
	}, nil)
}

func oldOrigin(value func(column int) string) *event.Origin {
	if value(oldName) == "" {
		return nil
	}
	text := func(column int) string { return query.Value(value(column)).Text() }
	number := func(column int) *int64 {
		if parsed, err := strconv.ParseInt(value(column), 10, 64); err == nil {
			return &parsed
		}
		return nil
	}
	origin := &event.Origin{Name: text(oldName), Topic: text(oldTopic), Partition: number(oldPartition), Offset: number(oldOffset)}
	if value(oldKey) != "" {
		origin.Key = new(cmp.Or(value(oldRawKey), text(oldKey)))
	}
	return origin
}
