package block

import (
	"bytes"
	"strings"
	"unsafe"

	"cloudevent-player/internal/eventlog/wire"
	"cloudevent-player/internal/query"
)

// jsonPunctuation is what stands between the keys and values of JSON data.
const jsonPunctuation = `"{}[],:`

// maySpanTokens reports whether a needle could match across several keys or values.
// Without a quote it can only run through numbers, true, false and null.
func maySpanTokens(needle string) bool {
	return strings.Contains(needle, `"`) ||
		strings.ContainsAny(needle, jsonPunctuation) &&
			strings.Trim(strings.TrimPrefix(needle, ":"), "{}[],0123456789+-.truefalsn") == ""
}

func (s *selector) findText(needle string, rows Rows) (verdict, error) {
	if needle == "" {
		return verdict{rows, rows}, nil
	}
	if !maySpanTokens(needle) {
		return s.findInTokens(needle, rows)
	}
	// An event that has the needle has each of its pieces, and its record decides.
	for piece := range strings.FieldsFuncSeq(needle, func(r rune) bool { return strings.ContainsRune(jsonPunctuation, r) }) {
		found, err := s.findInTokens(piece, rows)
		if err != nil {
			return found, err
		}
		rows = found.possible
	}
	return verdict{possible: rows}, nil
}

// findInTokens looks for a needle inside single keys and values.
func (s *selector) findInTokens(needle string, rows Rows) (verdict, error) {
	inValues, err := s.block.mayContain(s.ctx, probesFor(needle, nil))
	if err != nil || rows.IsEmpty() {
		return verdict{rows, rows}, err
	}
	needed := byteSetOf(needle)
	var found Rows
	for i := range s.columns {
		info := &s.columns[i]
		switch {
		case strings.Contains(info.foldedKey, needle):
			found = found.with(info.present)
		case inValues && info.isSearched() && info.byteSet.includes(needed):
			inColumn, err := s.findInColumn(needle, info)
			if err != nil {
				return verdict{}, err
			}
			found = found.with(inColumn)
		}
	}
	toScan := s.rowsFlagged(rows, needsTextScan)
	result := verdict{certain: found.And(rows).without(toScan), possible: found.And(rows)}
	if inValues {
		result.possible = result.possible.with(toScan)
	}
	return result, nil
}

func (s *selector) findInColumn(needle string, info *columnInfo) (Rows, error) {
	column, err := s.block.uncachedColumn(s.ctx, info)
	if err != nil {
		return nil, err
	}
	var marked []byte
	for i := range column.pages {
		if !s.mayBeInPage(needle, &column.pages[i], info.flags) {
			continue
		}
		if !column.decodePageOf(i<<column.pageShift) || !column.decodeCodes(s.block.Len()) {
			return nil, s.block.errDamaged(firstColumnPart + info.number)
		}
		if marked == nil {
			marked = make([]byte, column.size)
		}
		s.markContaining(marked[i<<column.pageShift:], &column.pages[i].pageValues, info.flags, needle)
	}
	return column.rowsWith(marked, s.block.Len()), nil
}

// mayBeInPage rules out most compressed pages by their text alone, and takes no new memory for that.
func (s *selector) mayBeInPage(needle string, page *page, flags columnFlags) bool {
	if page.ends != nil || flags&needsDecoding != 0 {
		return true
	}
	stored := wire.NewReader(page.stored)
	stored.Bytes() // the lengths
	s.folded = readFrameInto(s.folded, stored)
	if flags&hasCapitals != 0 {
		lowerASCII(s.folded)
	}
	return !stored.OK() || bytes.Contains(s.folded, []byte(needle))
}

// markContaining marks the values of a page whose folded text has the needle.
func (s *selector) markContaining(marked []byte, page *pageValues, flags columnFlags, needle string) {
	if flags&needsDecoding != 0 {
		wanted := []byte(needle)
		for index := range page.ends {
			value := query.Value(page.value(index))
			s.folded = query.AppendFolded(s.folded[:0], value.Text())
			if !value.IsContainer() && bytes.Contains(s.folded, wanted) {
				marked[index] = 1
			}
		}
		return
	}
	// The page is its values' text with quotes between, so one search covers them all.
	text := page.text
	if flags&hasCapitals != 0 {
		s.folded = append(s.folded[:0], text...)
		lowerASCII(s.folded)
		text = unsafe.String(unsafe.SliceData(s.folded), len(s.folded)) //nolint:gosec // it does not outlive this call
	}
	for from, index := 0, 0; index < len(page.ends); index++ {
		at := strings.Index(text[from:], needle)
		if at < 0 {
			break
		}
		for index < len(page.ends)-1 && int(page.ends[index]) <= from+at {
			index++
		}
		if from+at+len(needle) <= int(page.ends[index]) { // numbers have nothing between them
			marked[index] = 1
		}
		from = int(page.ends[index])
	}
}
