package index

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/klauspost/compress/s2"
	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"cloudevent-player/internal/event"
)

// separator ends each value. It is not UTF-8, so no search can match across it.
const separator = 0xff

// Fold returns text in the form in which it is searched: the same whatever its letter case and however its accents
// were composed. The Turkish dotted and dotless i count as i, since nothing says which language a text is in.
func Fold(text string) string { return string(foldFrom(0, []byte(text))) }

// foldFrom folds the end of dst in place.
func foldFrom(start int, dst []byte) []byte {
	for i, c := range dst[start:] {
		if c >= utf8.RuneSelf {
			folded := norm.NFC.String(cases.Fold().String(norm.NFD.String(string(dst[start:]))))
			return append(dst[:start], strings.ReplaceAll(strings.ReplaceAll(folded, "i\u0307", "i"), "ı", "i")...)
		}
		if c-'A' <= 'Z'-'A' {
			dst[start+i] = c + 'a' - 'A'
		}
	}
	return dst
}

// buffers hold the text of a block while it is packed or searched.
var buffers = sync.Pool{New: func() any { return new([]byte) }}

// appendTexts writes four bytes for the end of each row's text, and then the texts: attribute values and data, folded.
func appendTexts(dst []byte, records []*event.Record) []byte {
	header, size := 4*len(records), 0
	for _, record := range records {
		size += len(record.JSON)
	}
	dst = slices.Grow(dst[:0], header+size)[:header]
	for row, record := range records {
		for attribute := range record.Attributes() {
			dst = append(foldFrom(len(dst), append(dst, attribute.Value...)), separator)
		}
		dst = append(foldFrom(len(dst), record.Data().AppendPlain(dst)), separator)
		binary.LittleEndian.PutUint32(dst[4*row:], uint32(len(dst)-header)) //nolint:gosec // far below 4 GiB
	}
	return dst
}

// packTexts compresses the texts, which is faster to undo than it is to read them whole from the database.
func packTexts(records []*event.Record) (packed, trigrams []byte) {
	buffer, _ := buffers.Get().(*[]byte)
	defer buffers.Put(buffer)
	*buffer = appendTexts(*buffer, records)
	return s2.Encode(nil, *buffer), trigramsOf((*buffer)[4*len(records):])
}

// Containing reports for each row whether its text has any of some folded texts in it.
func (b *Block) Containing(folded []string) ([]bool, error) {
	buffer, _ := buffers.Get().(*[]byte)
	defer buffers.Put(buffer)
	if b.records != nil {
		*buffer = appendTexts(*buffer, b.records)
		found, _ := scan(*buffer, b.Len, folded)
		return found, nil
	}
	possible, err := decode(b, Trigrams, func(set []byte, _ int) ([]string, bool) {
		if len(set) != trigramBytes {
			return nil, false
		}
		return slices.DeleteFunc(slices.Clone(folded), func(needle string) bool { return !mayContain(set, needle) }), true
	})
	if err != nil || len(possible) == 0 {
		return make([]bool, b.Len), err
	}
	return decode(b, Texts, func(packed []byte, rows int) ([]bool, bool) {
		if *buffer, err = s2.Decode((*buffer)[:cap(*buffer)], packed); err != nil || len(*buffer) < 4*rows {
			return nil, false
		}
		return scan(*buffer, rows, possible)
	})
}

// scan runs one search for each needle over all rows at once, which starts again only after a hit.
func scan(texts []byte, rows int, needles []string) (found []bool, ok bool) {
	text, found := texts[4*rows:], make([]bool, rows)
	endOf := func(row int) int { return int(binary.LittleEndian.Uint32(texts[4*row:])) }
	for _, folded := range needles {
		needle := []byte(folded)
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
	}
	return found, endOf(rows-1) == len(text)
}
