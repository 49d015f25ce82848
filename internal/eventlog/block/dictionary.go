package block

import (
	"math/bits"
	"slices"
	"sync"
	"unsafe"

	"cloudevent-player/internal/eventlog/wire"
)

// pageBytes is about how much of a dictionary is compressed together. Reading one event decodes one page of each column.
const pageBytes = 24 << 10

// sortedPageBytes is that size for sorted numbers. It is smaller, since a comparison decodes one page of every block.
const sortedPageBytes = 2 << 10

// dictionary is the values of a column, each under its code. A value is usually there only once.
type dictionary struct {
	size  int
	pages []page
	// pageShift says how many values a page has, as a power of two.
	pageShift int
}

// page is decoded when it is first needed.
type page struct {
	decoding sync.Once
	stored   []byte
	// start is the first value, if that is stored apart so that it can be read without decoding the page.
	start string
	pageValues
}

type pageValues struct {
	// text has the values one after another, and ends the offset after each. ends is nil if the page is damaged.
	text string
	ends []uint32
}

func (p *pageValues) value(index int) string {
	if index == 0 {
		return p.text[:p.ends[0]]
	}
	return p.text[p.ends[index-1]:p.ends[index]]
}

// value may only be called once the code's page has been decoded.
func (d *dictionary) value(code int) string {
	return d.pages[code>>d.pageShift].value(code & (1<<d.pageShift - 1))
}

// decodePageOf reports whether the page with a code is whole.
func (d *dictionary) decodePageOf(code int) bool {
	p := &d.pages[code>>d.pageShift]
	p.decoding.Do(func() {
		if p.stored != nil { // A page that was made in memory has nothing stored.
			p.pageValues, p.stored = d.decodePage(code>>d.pageShift), nil
		}
	})
	return p.ends != nil
}

// decodePage leaves the page as it is.
func (d *dictionary) decodePage(index int) pageValues {
	stored, count := wire.NewReader(d.pages[index].stored), min(1<<d.pageShift, d.size-index<<d.pageShift)
	lengths, text := wire.NewReader(readFrame(stored)), readFrame(stored)
	if !stored.OK() || count > lengths.Len() {
		return pageValues{}
	}
	ends, end := make([]uint32, count), 0
	for i := range ends {
		end += lengths.Int(len(text) - end)
		ends[i] = uint32(end) //nolint:gosec // at most maxPartBytes
	}
	if !lengths.OK() {
		return pageValues{}
	}
	return pageValues{unsafe.String(unsafe.SliceData(text), len(text)), ends} //nolint:gosec // nothing else has these bytes
}

func (d *dictionary) decodeAll() bool {
	for i := range d.pages {
		if !d.decodePageOf(i << d.pageShift) {
			return false
		}
	}
	return true
}

// readDictionary reads what appendDictionary wrote.
func readDictionary(in *wire.Reader, size int) dictionary {
	d := dictionary{size: size, pageShift: in.Int(30)}
	if count := (size + 1<<d.pageShift - 1) >> d.pageShift; count <= in.Len() {
		d.pages = make([]page, count)
	} else {
		in.Fail()
	}
	for i := range d.pages {
		d.pages[i].stored = in.Bytes()
	}
	return d
}

// readPageStarts leaves out damaged ones, since the pages have the same values.
func (d *dictionary) readPageStarts(in *wire.Reader) {
	if content, ok := wire.WithoutChecksum(in.Bytes()); ok {
		starts := wire.NewReader(content)
		for i := range d.pages {
			d.pages[i].start = starts.Text()
		}
	}
}

// pageShiftFor returns the pageShift with which a dictionary's pages have about so many bytes.
func pageShiftFor(values, textBytes, bytesPerPage int) int {
	shift := bits.Len(uint(values))
	for shift > 0 && textBytes<<shift > 3*bytesPerPage/2*values && textBytes > 3*bytesPerPage/2 {
		shift--
	}
	return shift
}

// appendDictionary writes the values that end at some offsets of a text. A page is a frame of lengths and one of text.
func appendDictionary(dst, text []byte, ends []uint32, shift int, z *compressor) []byte {
	dst = wire.AppendInt(dst, shift)
	var start uint32
	var page []byte
	for inPage := range slices.Chunk(ends, 1<<shift) {
		lengths, end := z.scratch[:0], start
		for _, next := range inPage {
			lengths, end = wire.AppendInt(lengths, int(next-end)), next
		}
		page = z.appendFrame(z.appendFrame(page[:0], lengths), text[start:end])
		dst, z.scratch, start = append(wire.AppendInt(dst, len(page)), page...), lengths, end
	}
	return dst
}
