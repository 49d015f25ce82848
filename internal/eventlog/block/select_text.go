package block

import "strings"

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
	buffer, _ := s.block.cache.textBuffers.Get().(*[]byte)
	defer s.block.cache.textBuffers.Put(buffer)
	finder := pageFinder{needle, info.flags, buffer}
	var marked []byte
	for i := range column.pages {
		if !finder.mayBeIn(&column.pages[i]) {
			continue
		}
		if !column.decodePageOf(i<<column.pageShift) || !column.decodeCodes(s.block.Len()) {
			return nil, s.block.errDamaged(firstColumnPart + info.number)
		}
		if marked == nil {
			marked = make([]byte, column.size)
		}
		finder.markContaining(marked[i<<column.pageShift:], &column.pages[i].pageValues)
	}
	return column.rowsWith(marked, s.block.Len()), nil
}
