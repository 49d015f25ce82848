package views

import (
	"fmt"
	"hash/fnv"
	"io"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/dustin/go-humanize"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/timeline"
)

// Pluralize returns a number with its noun, such as "1 event" or "1,000 events".
func Pluralize[T int | int64](count T, noun string) string {
	if count != 1 {
		noun += "s"
	}
	return number(count) + " " + noun
}

func number[T int | int64](n T) string { return humanize.Comma(int64(n)) }

// Size returns a number of bytes in a short form.
func Size[T int | int64](bytes T) string { return humanize.IBytes(uint64(max(bytes, 0))) }

// Age formats a duration in the syntax of the settings. It returns an empty string for zero.
func Age(d time.Duration) string {
	switch {
	case d == 0:
		return ""
	case d%time.Second != 0:
		return d.String()
	}
	return timeline.SizeName(d)
}

// exactSize is like Size, but never rounds, so that submitting a form unchanged keeps the same value.
func exactSize(bytes int64) string {
	if parsed, err := humanize.ParseBytes(Size(bytes)); err == nil && fmt.Sprint(parsed) == fmt.Sprint(bytes) {
		return Size(bytes)
	}
	return fmt.Sprint(bytes, " B")
}

func milliseconds(ms float64) string {
	switch {
	case ms >= 1000:
		return fmt.Sprintf("%.2f s", ms/1000)
	case ms >= 10:
		return fmt.Sprintf("%.0f ms", ms)
	}
	return fmt.Sprintf("%.2f ms", ms)
}

func perSecond(rate float64) string {
	switch {
	case rate >= 100:
		return number(int64(rate+0.5)) + "/s"
	case rate >= 0.1 || rate == 0:
		return fmt.Sprintf("%.1f/s", rate)
	}
	return "<0.1/s"
}

// sentence turns an error message into a sentence, with a capital letter and a full stop.
func sentence(message string) string { return sentenceCase(strings.TrimSuffix(message, ".")) + "." }

func sentenceCase(text string) string {
	first, length := utf8.DecodeRuneInString(text)
	return string(unicode.ToUpper(first)) + text[length:]
}

// displayLine truncates untrusted text to limit bytes.
// It replaces control characters with visible symbols, because a browser would drop or interpret them.
func displayLine(text string, limit int) string {
	return strings.Map(visibleRune, event.Clip(text, limit))
}

// displayText is like displayLine, but keeps line breaks and tabs.
func displayText(text string, limit int) string {
	return strings.Map(func(r rune) rune {
		if r == '\n' || r == '\t' {
			return r
		}
		return visibleRune(r)
	}, strings.ReplaceAll(event.Clip(text, limit), "\r\n", "\n"))
}

func visibleRune(r rune) rune {
	const controlPictures = 0x2400
	switch {
	case r < ' ':
		return controlPictures + r
	case unicode.IsControl(r), r >= 0x202a && r <= 0x202e: // U+202A to U+202E change the text direction.
		return utf8.RuneError
	}
	return r
}

// These are the numbers of hue and shade classes in the stylesheet.
const (
	hues   = 16
	shades = 3
)

// colourClasses returns the CSS classes that give a name the same colour everywhere.
func colourClasses(name string) string {
	hash := fnv.New32a()
	_, _ = io.WriteString(hash, event.Prefix(name, 200))
	return fmt.Sprintf("hue-%d shade-%d", hash.Sum32()>>8%hues, hash.Sum32()>>16%shades)
}

// Outcome turns the summary of a change into a sentence that is short enough for a header.
func Outcome(summary string) string { return sentence(displayLine(summary, 500)) }
