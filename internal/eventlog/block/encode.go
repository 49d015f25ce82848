package block

import (
	"bytes"
	"encoding/binary"
	"slices"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog/tagged"
	"cloudevent-player/internal/query"
)

// Encoder makes blocks. It keeps its memory from block to block, since growing it anew would take a third of the time.
// The zero value is ready to use, by one goroutine at a time.
type Encoder struct {
	splitter
	bloom           bloomBuilder
	compressor      *compressor
	scratch, folded []byte
	values          []query.Value
}

// Encode returns the parts of the block of some records, whose seqs must be consecutive. The parts share no memory with the
// encoder. The records must be within MaxEvents and MaxDecodedBytes. A tombstone becomes a hole.
func (e *Encoder) Encode(records []*event.Record) [][]byte {
	length := len(records)
	if e.compressor == nil {
		e.compressor = newCompressor()
	}
	e.addAll(records, nil)
	if trial := e.data; trial.chooseKeys(len(e.columns) >= maxColumns) {
		e.addAll(records, trial)
	}

	parts := make([][]byte, firstColumnPart, firstColumnPart+len(e.columns))
	d, z := directory{flagged: e.flagged}, e.compressor
	for _, column := range e.columns {
		switch {
		case column.number < firstFieldColumn && len(column.codes) == 0:
			parts = append(parts, []byte{})
			continue
		case column.number < firstFieldColumn:
			parts = append(parts, column.encode(length, z))
			continue
		}
		info := e.describe(column, length)
		parts = append(parts, column.encode(length, z))
		info.storedBytes = len(parts[len(parts)-1])
		d.columns = append(d.columns, info)
	}
	for _, record := range records {
		d.contentBytes, d.largestBytes = d.contentBytes+record.Size(), max(d.largestBytes, record.Size())
	}
	parts[timesPart], d.ownTimes = encodeOwnTimes(z, records)
	parts[directoryPart], parts[identitiesPart] = d.encode(z), encodeIdentities(records)
	parts[arrivalsPart], parts[offsetsPart] = encodeArrivals(z, records), encodeOffsets(z, records)
	parts[spareArrivalsPart] = parts[arrivalsPart]
	copy(parts[firstBloomPart:], e.bloom.encode())
	e.splitter = splitter{columns: e.columns, shape: e.shape} // The rest points into the events.
	if e.retainedBytes() > maxRetainedBytes {
		*e = Encoder{}
	}
	return parts
}

const maxRetainedBytes = 2 * MaxBytes

func (e *Encoder) retainedBytes() (bytes int) {
	for _, column := range e.columns[:cap(e.columns)] {
		if column != nil {
			bytes += cap(column.text) + 4*cap(column.codes) + 8*cap(column.table)
		}
	}
	return bytes
}

func (e *Encoder) addAll(records []*event.Record, trial *path) {
	e.reset(len(records), trial)
	e.bloom.hashes = e.bloom.hashes[:0]
	for row, record := range records {
		e.row, e.record, e.isLarge = row, record, record.IsLarge()
		e.addPieces(record)
		switch {
		case record.IsUnreadable:
			e.flag(isHole, isUnreadable)
		case record.IsDeleted():
			e.flag(isHole)
		default:
			e.index(row, record)
		}
	}
}

// addPieces adds all that is needed to rebuild a record.
func (e *Encoder) addPieces(record *event.Record) {
	for tag := tagged.JSON; tag < tagged.End; tag++ {
		piece := tag.Get(record, &e.scratch)
		switch {
		case piece == "" || record.IsDeleted() && tag.IsEssential():
			continue
		case tag == tagged.JSON:
			piece = e.shapeOf(piece, &e.root)
		case tag == tagged.Original:
			piece = encodeOriginal(record)
		case tag == tagged.Headers:
			piece = e.shapeOfHeaders(record.Origin.Headers)
		case tag == tagged.DecodedData:
			piece = e.shapeOf(record.Decoded.Data, e.data)
		}
		e.columns[tag].add(e.row, piece)
	}
}

// index adds what only searches need.
func (e *Encoder) index(row int, record *event.Record) {
	for _, column := range e.columns[firstFieldColumn:][:len(recordFields)] {
		e.values = column.field.AppendValues(e.values[:0], record)
		for _, value := range e.values {
			column.add(row, string(value))
		}
	}
	if record.HasEncodedEnvelope() {
		e.flag(isDecoded)
	}
	switch {
	case record.IsDecoded():
		e.flag(isDecoded)
	case record.IsUndecoded():
		e.flag(needsTextScan)
	case record.HasEncodedData():
		e.flag(needsTextScan)
		if record.Fields().Kind == event.JSONData {
			e.flag(needsDataScan)
		}
	case record.Mode == event.Binary && record.Original != "":
		if shown, inJSON := record.Body(), record.Fields(); shown.Kind != inJSON.Kind || shown.Text != inJSON.Text {
			e.flag(needsTextScan)
		}
	}
	if e.flagged[needsTextScan].Has(row) {
		e.scratch = query.AppendSearchText(e.scratch[:0], record)
		e.bloom.addText(e.scratch)
	}
}

// describe goes through a column's dictionary, for the directory and for the Bloom filter.
func (e *Encoder) describe(column *columnBuilder, blockLength int) columnInfo {
	info := columnInfo{namedField: &namedField{field: column.field}, present: column.presentRows(blockLength), flags: column.flags}
	if column.field.Place == query.InAttributes && column.field.Name == "data_base64" { // No field and no text term reads it.
		return info
	}
	if column.element != nil && slices.Equal(column.rows, column.element.rows) {
		info.flags |= isInEveryElement
	}
	// Most dictionaries are ASCII without escapes, and can be folded as a whole.
	e.scratch = append(e.scratch[:0], column.text...)
	info.flags |= lowerASCII(e.scratch)
	if bytes.IndexByte(column.text, '\\') >= 0 {
		info.flags |= needsDecoding
	}
	info.byteSet.add(e.scratch)
	allAreNumbers, start := true, uint32(0)
	for code, end := range column.ends {
		value, folded := query.Value(column.value(code)), e.scratch[start:end]
		start = end
		kind := value.Kind()
		info.kinds |= kind
		allAreNumbers = allAreNumbers && kind == query.Number && query.IsNumber(string(value))
		if value.IsContainer() {
			continue
		}
		text := value.Text()
		switch {
		case info.flags&needsDecoding != 0 || kind >= query.Object: // The latter is an attribute, whose text has quotes.
			info.flags |= needsDecoding
			e.folded = query.AppendFolded(e.folded[:0], text)
			folded = e.folded
			info.byteSet.add(folded)
		case kind == query.String:
			folded = folded[1 : len(folded)-1]
		}
		e.bloom.addValue(text)
		e.bloom.addText(folded)
	}
	if allAreNumbers {
		column.sortNumbers()
		info.flags |= isSorted
	}
	return info
}

// lowerASCII folds ASCII text in place, eight bytes at a time. It reports capitals, and bytes beyond ASCII.
func lowerASCII(text []byte) (found columnFlags) {
	const ones, highBits = 0x0101010101010101, 0x8080808080808080
	var all, capitals uint64
	for ; len(text) >= 8; text = text[8:] {
		word := binary.LittleEndian.Uint64(text)
		isCapital := (word + (0x80-'A')*ones) &^ (word + (0x7f-'Z')*ones) & highBits
		binary.LittleEndian.PutUint64(text, word|isCapital>>2)
		all, capitals = all|word, capitals|isCapital
	}
	for i, c := range text {
		if all |= uint64(c); c-'A' <= 'Z'-'A' {
			text[i], capitals = c+'a'-'A', 1
		}
	}
	if capitals != 0 {
		found |= hasCapitals
	}
	if all&highBits != 0 {
		found |= needsDecoding
	}
	return found
}
