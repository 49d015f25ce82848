package live

import (
	"slices"
	"strings"
	"sync"

	"cloudevent-player/internal/wait"
)

// The Logs page shows this many of the latest lines, each truncated at this length.
const (
	maxLines     = 500
	maxLineBytes = 2000
)

// Lines keeps the latest lines of the server's log for the admin pages. Each write is one line. The zero value is ready to
// use.
type Lines struct {
	Changed wait.Signal

	mu    sync.Mutex
	lines []string
}

func (l *Lines) Write(line []byte) (int, error) {
	defer l.Changed.Notify()
	l.mu.Lock()
	defer l.mu.Unlock()
	text := strings.ToValidUTF8(string(line[:min(len(line), maxLineBytes)]), "")
	l.lines = append(l.lines[max(0, len(l.lines)-maxLines+1):], strings.TrimSpace(text))
	return len(line), nil
}

// Latest returns the lines, newest first.
func (l *Lines) Latest() []string {
	l.mu.Lock()
	defer l.mu.Unlock()
	lines := slices.Clone(l.lines)
	slices.Reverse(lines)
	return lines
}
