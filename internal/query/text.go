package query

import (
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
func Fold(text string) string { return string(AppendFolded(nil, text)) }

// AppendFolded appends what Fold returns.
func AppendFolded(dst []byte, text string) []byte { return foldFrom(len(dst), append(dst, text...)) }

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

// AppendSearchText appends all that a text term looks through: the attribute values, a broker's key and headers, and the data,
// all folded.
func AppendSearchText(dst []byte, record *event.Record) []byte {
	for attribute := range record.Attributes() {
		dst = append(AppendFolded(dst, attribute.Value), separator)
	}
	if origin := record.Origin; origin != nil {
		if origin.Key != nil {
			dst = append(AppendFolded(dst, origin.KeyText()), separator)
		}
		for _, header := range origin.Headers {
			dst = append(AppendFolded(dst, header.FieldName()), separator)
			dst = append(AppendFolded(dst, HeaderValue(header).Text()), separator)
		}
	}
	return append(foldFrom(len(dst), record.Readable().AppendPlain(dst)), separator)
}
