package eventfile

import (
	"bufio"

	"cloudevent-player/internal/textfile"
)

// Table writes rows as CSV, in the same safe form as an export.
type Table struct{ out *bufio.Writer }

// NewTable writes the headings.
func NewTable(out *bufio.Writer, headings ...string) Table {
	_, _ = out.WriteString(textfile.Mark) // Flush returns the error of any write.
	cells := make([]Cell, len(headings))
	for i, heading := range headings {
		cells[i].Text = heading
	}
	Table{out}.Write(cells...)
	return Table{out}
}

// Write writes a row.
func (t Table) Write(cells ...Cell) {
	line := t.out.AvailableBuffer()
	for i, cell := range cells {
		if i > 0 {
			line = append(line, ',')
		}
		line = appendCell(line, cell)
	}
	_, _ = t.out.Write(append(line, "\r\n"...))
}

// Flush ends the table.
func (t Table) Flush() error { return t.out.Flush() }
