package block

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog/tagged"
)

func TestAFlippedBitNeverChangesAnEventAndCostsNoneInADerivedPart(t *testing.T) {
	t.Parallel()
	g := generator{rand.New(rand.NewPCG(3, 3))}
	records := g.records(t, 40, false)
	records[5], records[6] = records[5].Tombstone(), records[6].Tombstone()
	records[6].IsUnreadable = true
	parts, end := new(Encoder).Encode(records), PositionOf(records[39])
	lost := 0
	for number, part := range parts {
		isDerived := number < firstColumnPart || number >= firstColumnPart+firstFieldColumn &&
			number < firstColumnPart+firstFieldColumn+len(recordFields)
		for range min(len(part), 6) {
			damaged := slices.Clone(parts)
			damaged[number] = slices.Clone(part)
			damaged[number][g.IntN(min(len(part), []int{16, 1 << 20}[g.IntN(2)]))] ^= 1 << g.IntN(8)
			for row, got := range (Damaged{First: 1000, Last: 1039, End: end, Parts: damaged}).Salvage() {
				want := withAllowedLosses(*records[row], got, number)
				switch {
				case reflect.DeepEqual(*got, want):
				case !isDerived && (got.IsUnreadable && !isDecoding(number) || hasLostOnlyNotes(got, &want)):
					lost++
				default:
					t.Fatalf("with damage to part %d, got %+v, want %+v", number, got, want)
				}
			}
		}
	}
	if lost == 0 {
		t.Error("no damage was found")
	}
}

// withAllowedLosses returns a record with those differences of a salvaged one that damage to a part may cause.
func withAllowedLosses(want event.Record, got *event.Record, part int) event.Record {
	if part == offsetsPart {
		want.EndOffset = got.EndOffset
	}
	if got.IsDeleted() && part == firstColumnPart+int(tagged.DuplicateOf) {
		want.DuplicateOf = got.DuplicateOf
	}
	// The generator also gives decoded data to events with plain JSON, which ingest does not.
	if got.IsUndecoded() && got.Decoded.IsPending && part >= firstColumnPart || isDecoding(part) && !got.MayNeedSchema() {
		want.Decoded = got.Decoded
	}
	return want
}

func isDecoding(part int) bool {
	return slices.Contains([]tagged.Tag{tagged.DecodedKey, tagged.Decoding, tagged.DecodedData}, tagged.Tag(part-firstColumnPart))
}

func hasLostOnlyNotes(got, want *event.Record) bool {
	saysSo := slices.Contains(got.Warnings, lossWarning) || slices.Contains(got.Warnings, lossOfRequest) ||
		strings.Contains(got.Violations.JSON(), lossViolation)
	return got.JSON == want.JSON && saysSo
}
