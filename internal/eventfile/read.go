// Package eventfile reads and writes files of events.
package eventfile

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"iter"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/dustin/go-humanize"
	"github.com/tidwall/gjson"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/event/wrapper"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/rawjson"
	"cloudevent-player/internal/textfile"
)

// Read yields the events of a file that holds JSON arrays of events, or JSON objects one after another. It also
// extracts events from known wrappers and from a saved stream of server-sent events.
//
// It keeps one object in memory at a time, of at most maxEventBytes. It stops after the first error, which names its line.
func Read(file io.Reader, maxEventBytes int) iter.Seq2[event.Received, error] {
	return func(yield func(event.Received, error) bool) {
		r := fileReader{in: bufio.NewReaderSize(textfile.NewReader(file), 64<<10), line: 1, maxEventBytes: maxEventBytes}
		for {
			events, err := r.next()
			if err != nil {
				if !errors.Is(err, io.EOF) {
					yield(event.Received{}, err)
				}
				return
			}
			for _, received := range events {
				if !yield(received, nil) {
					return
				}
			}
		}
	}
}

// position says what the reader saw last outside an event.
type position int

const (
	atStart position = iota
	atTopLevel
	afterBracket
	afterElement
	afterComma
)

type fileReader struct {
	in            *bufio.Reader
	maxEventBytes int

	position       position
	line           int
	afterCR        bool
	arrayStartLine int
	object         []byte
}

func (r *fileReader) next() ([]event.Received, error) {
	for {
		char, _, err := r.in.ReadRune()
		if err != nil {
			return nil, r.errAtEnd(err)
		}
		r.countLines(char)
		inArray := r.position >= afterBracket
		switch {
		// Concatenated files contain byte-order marks, DOS ends a file with 1A, and jq --seq starts each value with 1E.
		case unicode.IsSpace(char), char == '\ufeff', char == '\x1a', char == '\x1e':
		case char == '{' && r.position != afterElement:
			r.position = atTopLevel
			if inArray {
				r.position = afterElement
			}
			return r.readEvent()
		case char == '[' && !inArray:
			r.position = afterBracket
			r.arrayStartLine = r.line
		case char == ',' && r.position == afterElement:
			r.position = afterComma
		case char == ']' && (r.position == afterBracket || r.position == afterElement):
			r.position = atTopLevel
		case !inArray && r.isStreamField(char):
			if err := r.skipStreamField(char); err != nil {
				return nil, err
			}
		default:
			return nil, r.errUnexpected(char).At("line %d", r.line)
		}
	}
}

// isStreamField reports whether a line of a saved stream of server-sent events starts with first, which was just read.
func (r *fileReader) isStreamField(first rune) bool {
	ahead, _ := r.in.Peek(len("data: {"))
	text := string(first) + string(ahead)
	return slices.ContainsFunc([]string{"data: {", "data:{", "id:", "event:", "retry:", ":"}, func(start string) bool {
		return strings.HasPrefix(text, start)
	})
}

// skipStreamField skips the name of a data field, or the whole line of any other field.
// It fails on a gap message, because the user who imports the file must learn that events are missing from it.
func (r *fileReader) skipStreamField(first rune) error {
	if first == 'd' {
		_, err := r.in.Discard(len("ata:"))
		return err
	}
	const maxCompared = 32
	line := []byte(string(first))
	for {
		c, err := r.in.ReadByte()
		if err != nil { // The next read reports it.
			break
		}
		if c == '\r' || c == '\n' {
			_ = r.in.UnreadByte() // The caller counts the line end.
			break
		}
		if len(line) < maxCompared {
			line = append(line, c)
		}
	}
	if name, found := strings.CutPrefix(string(line), "event:"); found && strings.TrimSpace(name) == "gap" {
		return fault.New(fault.Invalid, "line %d: the saved stream has a gap message, so events are missing from it", r.line).
			WithHint("To import the events that it has, remove this line and the data line of the gap message.")
	}
	return nil
}

// countLines advances the line number at LF, CR and CRLF.
func (r *fileReader) countLines(char rune) {
	if char == '\r' || char == '\n' && !r.afterCR {
		r.line++
	}
	r.afterCR = char == '\r'
}

func (r *fileReader) errAtEnd(err error) error {
	switch {
	case !errors.Is(err, io.EOF), r.position == atTopLevel:
		return err
	case r.position == atStart:
		return fault.New(fault.Invalid, "line 1: the file is empty")
	}
	return fault.New(fault.Invalid, "line %d: the file ends before the ] of the array that starts on line %d",
		r.line, r.arrayStartLine)
}

func (r *fileReader) errUnexpected(char rune) *fault.Error {
	ahead, _ := r.in.Peek(40)
	text := string(char) + string(ahead)
	switch {
	case r.position == afterElement:
		return fault.New(fault.Invalid, "not valid JSON: a comma or ] must follow an event in an array")
	case r.position == afterComma && char == ']':
		return fault.New(fault.Invalid, "not valid JSON: a comma stands before the closing ]")
	case r.position == atTopLevel && char == ',':
		return fault.New(fault.Invalid, "not valid JSON: events with commas between them need [ and ] around them")
	case strings.HasPrefix(strings.TrimPrefix(text, `"`), "seq"):
		return fault.New(fault.Invalid, "a CSV export cannot be imported; export as JSON")
	}
	text, _, _ = strings.Cut(strings.ReplaceAll(text, "\r", "\n"), "\n")
	return fault.New(fault.Invalid, "expected an event in JSON, which starts with {, but found %s",
		strconv.Quote(event.Clip(text, 80)))
}

// readEvent reads and decodes the object whose opening brace was just read.
func (r *fileReader) readEvent() ([]event.Received, error) {
	startLine := r.line
	if err := r.readObject(); err != nil {
		if failure, ok := errors.AsType[*fault.Error](err); ok {
			return nil, failure.At("line %d", startLine)
		}
		return nil, err
	}
	text := string(r.object)
	if !utf8.ValidString(text) && !mayHaveRawBytes(text) {
		return nil, fault.New(fault.Invalid, "line %d: the text is not UTF-8; save the file as UTF-8",
			startLine+lineBreaks(text[:firstInvalidUTF8(text)]))
	}
	if rawjson.Check(text, 1) != nil {
		return nil, r.explainSyntaxError(text, startLine)
	}
	events, err := unwrap(text, 0)
	if err != nil {
		return nil, err.At("line %d", startLine)
	}
	isTooLarge := func(e event.Received) bool { return len(e.JSON) > r.maxEventBytes }
	if len(text) > r.maxEventBytes && slices.ContainsFunc(events, isTooLarge) {
		return nil, r.errTooLarge(startLine)
	}
	return events, nil
}

// recordFactor is how much larger than an event its record may be, which can also have it as bytes and as decoded data.
const recordFactor = 3

func (r *fileReader) isFull() bool {
	size := len(r.object)
	return size >= r.maxEventBytes && (size >= recordFactor*r.maxEventBytes || !bytes.HasPrefix(r.object, []byte(`{"seq":`)))
}

func (r *fileReader) errTooLarge(line int) error {
	return fault.New(fault.TooLarge, "line %d: the event is larger than the limit of %s",
		line, humanize.IBytes(uint64(max(r.maxEventBytes, 0))))
}

// mayHaveRawBytes reports whether the object is a wrapper in which bytes that are not UTF-8 belong to the message.
func mayHaveRawBytes(object string) bool {
	w := wrapper.Of(gjson.Parse(object))
	return w != nil && w.HasRawBytes
}

// readObject collects bytes up to the matching brace. It stops early where the text cannot be JSON, or is too long.
func (r *fileReader) readObject() error {
	r.object = append(r.object[:0], '{')
	inString, escaped := false, false
	for depth := 1; depth > 0 && !r.isFull(); {
		c, err := r.in.ReadByte()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		r.object = append(r.object, c)
		r.countLines(rune(c))
		switch {
		case inString && c < ' ':
			return nil
		case inString:
			inString = escaped || c != '"'
			escaped = !escaped && c == '\\'
		case c == '"':
			inString = true
		case c == '{' || c == '[':
			depth++
		case c == '}' || c == ']':
			depth--
		}
		if depth > rawjson.MaxDepth+1 {
			return rawjson.ErrTooDeep()
		}
	}
	return nil
}

func (r *fileReader) explainSyntaxError(text string, startLine int) error {
	offset, cause := rawjson.SyntaxError(text)
	before := text[:max(0, offset-1)]
	line := startLine + lineBreaks(before)
	startsLine := strings.HasSuffix(before, "\n") || strings.HasSuffix(before, "\r")
	switch {
	case offset >= len(text) && r.isFull():
		return r.errTooLarge(startLine)
	case strings.Contains(cause, "unexpected end"), startsLine && text[len(before)] == '{':
		return fault.New(fault.Invalid, "line %d: not valid JSON: the event that starts here is cut off", startLine)
	case line > startLine:
		return fault.New(fault.Invalid, "line %d: not valid JSON: %s, in the event that starts on line %d", line, cause, startLine)
	}
	return fault.New(fault.Invalid, "line %d: not valid JSON: %s", line, cause)
}

func lineBreaks(text string) int {
	return strings.Count(text, "\n") + strings.Count(text, "\r") - strings.Count(text, "\r\n")
}

func firstInvalidUTF8(text string) int {
	for i, char := range text {
		if char == utf8.RuneError && !strings.HasPrefix(text[i:], string(utf8.RuneError)) {
			return i
		}
	}
	return len(text)
}
