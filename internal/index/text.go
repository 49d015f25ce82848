package index

import (
	"bytes"
	"encoding/binary"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"cloudevent-player/internal/event"
)

// separator ends each value. It is not UTF-8, so no search can match across it.
const separator = 0xff

// Fold returns text in the form in which it is searched: the same whatever its letter case and however its accents
// were composed. The Turkish dotted and dotless i count as i, since nothing says which language a text is in.
func Fold(text string) string { return string(appendFolded(nil, text)) }

func appendFolded(dst []byte, text string) []byte {
	start := len(dst)
	dst = append(dst, text...)
	for i, c := range dst[start:] {
		if c >= utf8.RuneSelf {
			folded := norm.NFC.String(cases.Fold().String(norm.NFD.String(text)))
			return append(dst[:start], strings.ReplaceAll(strings.ReplaceAll(folded, "i\u0307", "i"), "ı", "i")...)
		}
		if c-'A' <= 'Z'-'A' {
			dst[start+i] = c + 'a' - 'A'
		}
	}
	return dst
}

// encodeTexts writes four bytes for the end of each row's text, and then the texts: attribute values and data, folded.
func encodeTexts(records []*event.Record) []byte {
	size := 0
	for _, record := range records {
		size += len(record.JSON)
	}
	header := 4 * len(records)
	encoded := make([]byte, header, header+size)
	for row, record := range records {
		for attribute := range record.Attributes() {
			encoded = append(appendFolded(encoded, attribute.Value), separator)
		}
		encoded = append(appendFolded(encoded, record.Data().Plain()), separator)
		binary.LittleEndian.PutUint32(encoded[4*row:], uint32(len(encoded)-header)) //nolint:gosec // far below 4 GiB
	}
	return encoded
}

// Containing reports for each row whether its text has some folded text in it.
func (b *Block) Containing(folded string) ([]bool, error) {
	needle := []byte(folded)
	return decode(b, Texts, func(encoded []byte, rows int) ([]bool, bool) {
		if len(encoded) < 4*rows {
			return nil, false
		}
		text, found := encoded[4*rows:], make([]bool, rows)
		endOf := func(row int) int { return int(binary.LittleEndian.Uint32(encoded[4*row:])) }
		// One search runs over all rows at once, and starts again only after a hit.
		for row, from := 0, 0; row < rows && from <= len(text); row++ {
			at := bytes.Index(text[from:], needle)
			if at < 0 {
				break
			}
			for row < rows-1 && endOf(row) <= from+at {
				row++
			}
			found[row], from = true, endOf(row)
		}
		return found, endOf(rows-1) == len(text)
	})
}
