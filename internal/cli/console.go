package cli

import (
	"fmt"
	"io"
	"os"
	"runtime"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"golang.org/x/term"
)

// colour is a parameter of the ANSI sequence that styles text.
type colour string

const (
	plain  colour = ""
	dim    colour = "2"
	red    colour = "31"
	green  colour = "32"
	yellow colour = "33"
)

// output is standard output or standard error.
type output struct {
	io.Writer
	// terminal is nil for a pipe or a file.
	terminal  *os.File
	hasColour bool
}

func newOutput(writer io.Writer, process Process) output {
	file, isFile := writer.(*os.File)
	if !isFile || !term.IsTerminal(int(file.Fd())) {
		return output{Writer: writer}
	}
	// The old console of Windows prints the sequences as text.
	understandsANSI := process.getenv("TERM") != "dumb" && (runtime.GOOS != "windows" || process.getenv("WT_SESSION") != "")
	return output{writer, file, understandsANSI && process.getenv("NO_COLOR") == ""}
}

func (o output) width() int {
	if width, _, err := term.GetSize(int(o.terminal.Fd())); err == nil && width > 0 {
		return width
	}
	return 120
}

// paint escapes text, and gives it a colour if the output takes colours.
func (o output) paint(style colour, text string) string {
	if text = escape(text); !o.hasColour || style == plain {
		return text
	}
	return "\x1b[" + string(style) + "m" + text + "\x1b[0m"
}

// escape writes the characters that could control a terminal or reorder its text as JSON does, so JSON stays valid.
func escape(text string) string {
	isUnsafe := func(r rune) bool { return unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp) }
	if utf8.ValidString(text) && !strings.ContainsFunc(text, isUnsafe) {
		return text
	}
	var escaped strings.Builder
	for _, r := range text {
		if isUnsafe(r) {
			fmt.Fprintf(&escaped, `\u%04x`, r)
		} else {
			escaped.WriteRune(r)
		}
	}
	return escaped.String()
}

// console writes events to standard output, and messages and progress to standard error.
type console struct {
	stdout, stderr output

	mu sync.Mutex
	// progressWidth is the width of the progress line on the screen, or 0 if there is none.
	progressWidth int
}

func newConsole(process Process) *console {
	return &console{stdout: newOutput(process.Stdout, process), stderr: newOutput(process.Stderr, process)}
}

// Write writes to standard output.
func (c *console) Write(text []byte) (int, error) {
	c.clearProgress()
	count, err := c.stdout.Write(text)
	if isBrokenPipe(err) {
		err = errOutputClosed
	}
	return count, err
}

// message escapes its text in a pipe too, because the log of a CI job ends up on a terminal.
func (c *console) message(style colour, text string) {
	c.clearProgress()
	_, _ = fmt.Fprintln(c.stderr, c.stderr.paint(style, text)) // There is nowhere to report the error.
}

func (c *console) say(format string, args ...any)     { c.message(plain, fmt.Sprintf(format, args...)) }
func (c *console) succeed(format string, args ...any) { c.message(green, fmt.Sprintf(format, args...)) }
func (c *console) warn(format string, args ...any)    { c.message(yellow, fmt.Sprintf(format, args...)) }
func (c *console) notice(text string)                 { c.message(yellow, text) }

func (c *console) fail(text string, details ...string) {
	c.message(red, programName+": "+text)
	for _, line := range details {
		c.message(plain, line)
	}
}

func pluralize[T int | int64](count T, noun string) string {
	if count != 1 {
		noun += "s"
	}
	return fmt.Sprint(count, " ", noun)
}
