package eventfile

import (
	"bufio"
	"cmp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/rawjson"
	"cloudevent-player/internal/textfile"
)

// Format is a way to write events to a file.
type Format struct {
	ContentType string
	// Start and End enclose the records, and Between separates them.
	Start, Between, End string
	Write               func(out *bufio.Writer, record *event.Record) error
	// Copies means that Write makes a copy of the event in memory.
	Copies bool
}

// FormatNamed returns the format json, ndjson or csv.
func FormatNamed(name string) (Format, bool) {
	switch name {
	case "json":
		return Format{ContentType: event.BatchType, Start: "[", Between: ",", End: "\n]\n", Write: writeInBatch}, true
	case "ndjson":
		return Format{ContentType: "application/x-ndjson", Write: writeLine}, true
	case "csv":
		// Without a byte-order mark, Excel reads the file in the machine's legacy code page.
		heading := textfile.Mark + strings.Join(csvColumns, ",") + "\r\n"
		return Format{ContentType: "text/csv; charset=utf-8", Start: heading, Write: writeCSV, Copies: true}, true
	}
	return Format{}, false
}

// Records returns the format records, which has all that is known of each event. oldest is the log's first seq.
func Records(oldest int64) Format {
	return Format{ContentType: "application/x-ndjson", Copies: true, Write: func(out *bufio.Writer, record *event.Record) error {
		return cmp.Or(record.WriteExact(out, oldest), out.WriteByte('\n'))
	}}
}

// Cell is the content of one cell of a CSV file.
type Cell struct {
	Text string
	// IsNumber says that the text is a JSON number, whose minus sign starts no formula.
	IsNumber bool
}

// CSVWithColumns returns the format csv with other columns after seq and received_at.
// cell returns an event's content for the column at an index of names.
func CSVWithColumns(names []string, cell func(record *event.Record, column int) Cell) Format {
	format, _ := FormatNamed("csv")
	heading := []byte(textfile.Mark + "seq,received_at")
	for _, name := range names {
		heading = appendCell(append(heading, ','), Cell{Text: name})
	}
	format.Start = string(heading) + "\r\n"
	format.Write = func(out *bufio.Writer, record *event.Record) error {
		// The last write returns the error of any earlier one.
		_, _ = out.WriteString(strconv.FormatInt(record.Seq, 10) + "," + record.ReceivedAt.UTC().Format(event.TimeLayout))
		for column := range names {
			_, _ = out.Write(appendCell(append(out.AvailableBuffer(), ','), cell(record, column)))
		}
		_, err := out.WriteString("\r\n")
		return err
	}
	return format
}

func writeInBatch(out *bufio.Writer, record *event.Record) error {
	return cmp.Or(out.WriteByte('\n'), rawjson.WriteCompact(out, record.AsStructured()))
}

func writeLine(out *bufio.Writer, record *event.Record) error {
	return cmp.Or(rawjson.WriteCompact(out, record.AsStructured()), out.WriteByte('\n'))
}

// writeCSV writes the line end separately so that it stays in the buffer, as in the other formats. The final flush of a
// download then has something to write, which renews the write deadline.
func writeCSV(out *bufio.Writer, record *event.Record) error {
	_, _ = out.Write(appendCSV(out.AvailableBuffer(), record)) // The next write returns the same error.
	_, err := out.WriteString("\r\n")
	return err
}

var (
	csvAttributes = []string{"specversion", "id", "source", "type", "subject", "time", "datacontenttype", "dataschema"}
	csvColumns    = slices.Concat([]string{"seq", "received_at"}, csvAttributes,
		[]string{"extensions", "data", "data_base64", "warnings"})
)

func appendCSV(dst []byte, record *event.Record) []byte {
	cells := make(map[string]Cell, len(csvColumns))
	var extensions rawjson.Object
	for name, value := range rawjson.Members(record.AsStructured()) {
		switch {
		case name == "data" && value.Type != gjson.String:
			cells[name] = Cell{string(rawjson.AppendCompact(nil, value.Raw)), value.Type == gjson.Number}
		case event.IsDataMember(name) || slices.Contains(csvAttributes, name):
			cells[name] = Cell{rawjson.TextOf(value), value.Type == gjson.Number}
		default:
			extensions = rawjson.AppendCompact(extensions.Key(name), value.Raw)
		}
	}
	if record.IsDecoded() {
		cells["data"] = Cell{Text: string(rawjson.AppendCompact(nil, record.Decoded.Data))}
	}
	if extensions != nil {
		cells["extensions"] = Cell{Text: extensions.Close()}
	}
	cells["seq"] = Cell{Text: strconv.FormatInt(record.Seq, 10)}
	cells["received_at"] = Cell{Text: record.ReceivedAt.UTC().Format(event.TimeLayout)}
	cells["warnings"] = Cell{Text: strings.Join(record.Warnings, " ")}

	for i, column := range csvColumns {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = appendCell(dst, cells[column])
	}
	return dst
}

// appendCell quotes a cell itself, because encoding/csv changes carriage returns and does not quote semicolons and tabs.
func appendCell(dst []byte, cell Cell) []byte {
	if cell.IsNumber {
		return append(dst, cell.Text...)
	}
	text := escapeFormulas(cell.Text)
	if !strings.ContainsAny(text, "\",;\t\r\n ") {
		return append(dst, text...)
	}
	return append(append(append(dst, '"'), strings.ReplaceAll(text, `"`, `""`)...), '"')
}

// escapeFormulas puts an apostrophe before text that a spreadsheet could run as a formula. It also does so after
// semicolons, tabs and line breaks, because a spreadsheet with another separator starts a new cell there.
func escapeFormulas(cell string) string {
	var out strings.Builder
	if cell != "" && strings.ContainsAny(cell[:1], "\t\r\n") && !couldBeFormula(cell) {
		out.WriteByte('\'')
	}
	for cell != "" {
		end := strings.IndexAny(cell, ";\t\r\n") + 1
		if end == 0 {
			end = len(cell)
		}
		if out.Len() == 0 && couldBeFormula(cell) || couldBeFormula(cell[:end]) {
			out.WriteByte('\'')
		}
		out.WriteString(cell[:end])
		cell = cell[end:]
	}
	return out.String()
}

// couldBeFormula reports whether text starts with a formula sign. It skips the leading characters that spreadsheets trim,
// and includes the full-width signs that some of them accept.
func couldBeFormula(cell string) bool {
	first, _ := utf8.DecodeRuneInString(strings.TrimLeftFunc(cell, func(r rune) bool {
		return unicode.IsSpace(r) || unicode.IsControl(r) || r == '\ufeff'
	}))
	return strings.ContainsRune("=+-@＝＋－＠", first)
}
