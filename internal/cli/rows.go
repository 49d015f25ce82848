package cli

import (
	"cmp"
	"fmt"
	"hash/crc32"
	"io"
	"strings"
	"time"
	"unicode/utf8"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/event"
)

const (
	maxCellLength      = 80
	maxColumnWidth     = 40
	minDataLength      = 40
	maxViolationsShown = 3
)

// printFlags say how a command prints events.
type printFlags struct {
	JSON bool `name:"json" help:"Print each event as JSON on a terminal too."`
}

// printer prints events as rows on a terminal, and otherwise exactly as they are, one on each line.
type printer struct {
	*console
	asJSON bool
	// The columns grow to the widest value so far, since later events are not known.
	typeWidth, sourceWidth int
}

func (f printFlags) printer(out *console) *printer {
	return &printer{console: out, asJSON: f.JSON, typeWidth: 26, sourceWidth: 16}
}

func (p *printer) print(record api.Record) (err error) {
	switch {
	case p.stdout.terminal == nil:
		_, err = p.Write(append(record.Event, '\n'))
	case p.asJSON:
		_, err = io.WriteString(p, escape(string(record.Event))+"\n")
	default:
		_, err = io.WriteString(p, p.row(record)+p.violations(record))
	}
	return err
}

func (p *printer) row(record api.Record) string {
	e := event.Received{Event: event.Parse(string(record.Event))}
	var row strings.Builder
	length := 0
	add := func(style colour, text string) {
		if text != "" {
			row.WriteString(p.stdout.paint(style, text) + "  ")
			length += utf8.RuneCountInString(text) + 2
		}
	}
	add(dim, fmt.Sprintf("%6d  %s", record.Seq, arrivalTime(record.ReceivedAt)))
	add(colourOf(e.Type), column(e.Type, &p.typeWidth))
	add(plain, column(e.Source, &p.sourceWidth))
	add(plain, cell(e.Subject, maxCellLength))
	if len(record.Violations) > 0 {
		add(red, "[invalid]")
	}
	if len(record.Warnings) > 0 {
		add(yellow, "["+pluralize(len(record.Warnings), "warning")+"]")
	}
	if record.Duplicate {
		add(yellow, "[duplicate]")
	}
	if len(record.Masked) > 0 {
		add(yellow, "[masked]")
	}
	if record.Decoded != nil {
		e.Decoded = &event.Decoded{Data: string(record.Decoded.Data)}
	}
	if e.IsUndecoded() {
		add(yellow, "[undecoded]")
	}
	add(dim, glimpse(e.Readable(), max(minDataLength, p.stdout.width()-length)))
	return strings.TrimRight(row.String(), " ") + "\n"
}

func (p *printer) violations(record api.Record) string {
	var lines strings.Builder
	for _, line := range describeViolations(record) {
		lines.WriteString("        " + p.stdout.paint(red, line) + "\n")
	}
	return lines.String()
}

func describeViolations(record api.Record) (lines []string) {
	for i, violation := range record.Violations {
		if i == maxViolationsShown {
			return append(lines, fmt.Sprintf("and %d more", len(record.Violations)-i))
		}
		lines = append(lines, fmt.Sprintf("data%s: %s", violation.Path, cmp.Or(violation.Message, "breaks the schema")))
	}
	return lines
}

func arrivalTime(at time.Time) string {
	if at = at.Local(); at.Format(time.DateOnly) != time.Now().Format(time.DateOnly) {
		return at.Format(time.DateTime)
	}
	return at.Format("15:04:05.000")
}

// colourOf gives a type the same colour in every run. Red and yellow are kept for problems.
func colourOf(eventType string) colour {
	colours := [...]colour{"32", "34", "35", "36", "92", "94", "95", "96"}
	return colours[crc32.ChecksumIEEE([]byte(eventType))%uint32(len(colours))]
}

func cell(text string, limit int) string {
	return shorten(escape(event.Prefix(text, utf8.UTFMax*(limit+1))), limit)
}

func column(text string, width *int) string {
	text = cell(text, maxCellLength)
	*width = max(*width, min(utf8.RuneCountInString(text), maxColumnWidth))
	return fmt.Sprintf("%-*s", *width, text)
}

func glimpse(data event.Data, limit int) string {
	if data.Kind == event.BinaryData {
		return "(" + pluralize(len(data.Bytes), "byte") + ")"
	}
	return cell(data.Text, limit)
}
