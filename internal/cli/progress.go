package cli

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

const barWidth = 24

// progress draws a line that the next output replaces, on a terminal only. It has no bar if the total is 0.
func (c *console) progress(done, total int64, label string) {
	if c.stderr.terminal == nil {
		return
	}
	room := c.stderr.width() - 1 // A line that wraps could not be replaced.
	bar, width := "", 0
	if total > 0 && room > 2*barWidth {
		filled := int(barWidth * min(done, total) / total)
		bar = c.stderr.paint(green, strings.Repeat("█", filled)) + c.stderr.paint(dim, strings.Repeat("░", barWidth-filled)) + " "
		width = barWidth + 1
	}
	label = shorten(escape(label), room-width)
	width += utf8.RuneCountInString(label)

	c.mu.Lock()
	defer c.mu.Unlock()
	_, _ = fmt.Fprint(c.stderr, "\r", bar, label, strings.Repeat(" ", max(0, c.progressWidth-width)))
	c.progressWidth = width
}

// clearProgress overwrites the line with spaces, which works on a terminal that takes no ANSI sequences.
func (c *console) clearProgress() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.progressWidth > 0 {
		_, _ = fmt.Fprint(c.stderr, "\r", strings.Repeat(" ", c.progressWidth), "\r")
		c.progressWidth = 0
	}
}

// shorten returns at most limit characters of text.
func shorten(text string, limit int) string {
	if utf8.RuneCountInString(text) <= limit {
		return text
	}
	return string([]rune(text)[:max(0, limit-1)]) + "…"
}
