package block

import (
	"slices"
	"strconv"
	"strings"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog/tagged"
	"cloudevent-player/internal/query"
)

// These take the place of lost pieces, so that an event never passes for faultless or complete because of damage.
const (
	lossWarning    = "The store was damaged, so this event's warnings or trace id may be missing."
	lossOfRequest  = "The store was damaged, so the request that brought this event is missing."
	lossOfCopy     = "The store was damaged, so it is not known whether this event is a duplicate."
	lossViolation  = "the store was damaged, so it is not known whether the data fits its schema"
	lossOfDecoding = "the store was damaged, so the data must be decoded again"
)

// makeUpFor restores a damaged piece of a record, or else notes its loss there. It returns false if the event is unreadable.
func (j *joiner) makeUpFor(tag tagged.Tag, record *event.Record, row int) bool {
	switch tag {
	case tagged.Warnings, tagged.TraceID:
		warnOnce(record, lossWarning)
	case tagged.Request:
		warnOnce(record, lossOfRequest)
	case tagged.DuplicateOf:
		seq, isWhole := j.searchedCopy(query.DuplicateOf, row)
		if record.DuplicateOf, _ = strconv.ParseInt(seq, 10, 64); !isWhole {
			warnOnce(record, lossOfCopy)
		}
	case tagged.Violations:
		record.Violations = event.Violations{{Message: lossViolation}}
	case tagged.Decoding:
		if record.MayNeedSchema() {
			record.Decoded = &event.Decoded{Failure: lossOfDecoding, IsPending: true}
		}
	case tagged.DecodedData:
		if decoded := record.Decoded; decoded != nil && (decoded.Failure == "" || decoded.Failure == lossOfDecoding) {
			decoded.Data, decoded.Failure, decoded.IsPending = "", lossOfDecoding, true
		}
	case tagged.DecodedKey:
		if record.Origin == nil || record.Origin.Key == nil {
			break
		}
		key, isWhole := j.searchedCopy(query.OriginKey, row)
		if key != record.Origin.KeyText() {
			record.Origin.DecodedKey = key
		}
		return isWhole // A limit on origin.key could not be applied without it.
	default:
	}
	return !tag.IsEssential()
}

// searchedCopy returns a row's value in the column that searches read for a field of the record.
func (j *joiner) searchedCopy(name string, row int) (text string, isWhole bool) {
	value, isWhole := j.only(firstFieldColumn+slices.Index(recordFields[:], name), row)
	return strings.Clone(query.Value(value).Text()), isWhole
}

func warnOnce(record *event.Record, warning string) {
	if !slices.Contains(record.Warnings, warning) {
		record.Warnings = append(record.Warnings, warning)
	}
}
