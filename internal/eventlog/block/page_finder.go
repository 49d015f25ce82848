package block

import (
	"bytes"
	"strings"
	"unsafe"

	"cloudevent-player/internal/eventlog/wire"
	"cloudevent-player/internal/query"
)

// pageFinder looks for folded text in the pages of one column.
type pageFinder struct {
	needle string
	flags  columnFlags
	// folded is scratch memory.
	folded *[]byte
}

// mayBeIn rules out most compressed pages by their text alone, and takes no new memory for that.
func (f pageFinder) mayBeIn(page *page) bool {
	if page.ends != nil || f.flags&needsDecoding != 0 {
		return true
	}
	stored := wire.NewReader(page.stored)
	stored.Bytes() // This skips the lengths.
	*f.folded = readFrameInto(*f.folded, stored)
	if f.flags&hasCapitals != 0 {
		lowerASCII(*f.folded)
	}
	return !stored.OK() || bytes.Contains(*f.folded, []byte(f.needle))
}

// markContaining marks the values of a page whose folded text has the needle.
func (f pageFinder) markContaining(marked []byte, page *pageValues) {
	if f.flags&needsDecoding != 0 {
		wanted := []byte(f.needle)
		for index := range page.ends {
			value := query.Value(page.value(index))
			*f.folded = query.AppendFolded((*f.folded)[:0], value.Text())
			if !value.IsContainer() && bytes.Contains(*f.folded, wanted) {
				marked[index] = 1
			}
		}
		return
	}
	// The page is its values' text with quotes between, so one search covers them all.
	text := page.text
	if f.flags&hasCapitals != 0 {
		*f.folded = append((*f.folded)[:0], text...)
		lowerASCII(*f.folded)
		text = unsafe.String(unsafe.SliceData(*f.folded), len(*f.folded)) //nolint:gosec // it does not outlive this call
	}
	for from, index := 0, 0; index < len(page.ends); index++ {
		at := strings.Index(text[from:], f.needle)
		if at < 0 {
			break
		}
		for index < len(page.ends)-1 && int(page.ends[index]) <= from+at {
			index++
		}
		if from+at+len(f.needle) <= int(page.ends[index]) { // Numbers have nothing between them.
			marked[index] = 1
		}
		from = int(page.ends[index])
	}
}
