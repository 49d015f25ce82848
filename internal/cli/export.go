package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"
)

type exportCommand struct {
	playerFlags
	Filter []string   `arg:"" optional:"" sep:"none" help:"A filter, as in the search box. Without one, every event matches."`
	Output string     `short:"o" placeholder:"FILE" help:"Write to this file, which appears only when it is complete."`
	Format string     `placeholder:"FORMAT" help:"ndjson, json, records or csv. By default the ending of --output, or else ndjson."`
	Range  rangeFlags `embed:""`
}

func (*exportCommand) Help() string {
	return `Examples:

	cloudevent-player export > events.ndjson
	cloudevent-player export 'type:com.shop.*' --last 1h --output events.json
	cloudevent-player export is:warned --format csv`
}

func (c *exportCommand) run(ctx context.Context, s *session) error {
	formats := []string{"ndjson", "json", "records", "csv"}
	ending := strings.ToLower(strings.TrimPrefix(filepath.Ext(c.Output), "."))
	format := cmp.Or(c.Format, formats[max(0, slices.Index(formats, ending))])
	if !slices.Contains(formats, format) {
		return errors.New("--format must be ndjson, json, records or csv")
	}
	player, err := s.connect(ctx)
	if err != nil {
		return err
	}
	selection := c.Range.stored(c.Filter)
	s.noteFilter(selection.Filter)
	export := func(out io.Writer) error {
		undecoded, err := player.Export(ctx, selection, format, out)
		if err != nil {
			return err
		}
		s.noteUndecoded(undecoded)
		s.noteUnmatched(ctx, selection.Filter)
		return nil
	}
	switch {
	case c.Output != "" && c.Output != "-":
		if err = writeWhole(c.Output, export); err == nil {
			s.succeed("Wrote %s.", c.Output)
		}
		return err
	case s.stdout.terminal != nil:
		return export(&escapingWriter{out: s.console})
	}
	return export(s.console)
}

// writeWhole replaces a file only if write succeeds. It writes straight to a device, a pipe or a link.
func writeWhole(path string, write func(io.Writer) error) error {
	temporary, mode := fmt.Sprintf("%s.%d.partial", path, os.Getpid()), os.FileMode(0o666)
	if info, err := os.Lstat(path); err == nil && !info.Mode().IsRegular() {
		temporary = path
	} else if err == nil {
		mode = info.Mode().Perm()
	}
	file, err := os.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, mode) //nolint:gosec // the user's own file
	if err != nil {
		return err
	}
	err = cmp.Or(write(file), file.Close())
	if temporary == path {
		return err
	}
	if err != nil {
		_ = os.Remove(temporary) // The first error is the one to report.
		return err
	}
	return os.Rename(temporary, path)
}

// escapingWriter escapes all control characters but line ends.
type escapingWriter struct {
	out io.Writer
	// held is the end of the last write, if that may be half of a character or of a line end.
	held string
}

func (w *escapingWriter) Write(chunk []byte) (int, error) {
	text := w.held + string(chunk)
	end := len(text)
	for i := max(0, end-utf8.UTFMax+1); i < end; i++ {
		if !utf8.FullRuneInString(text[i:]) || text[i:] == "\r" {
			end = i
		}
	}
	w.held = text[end:]
	lines := strings.Split(strings.ReplaceAll(text[:end], "\r\n", "\n"), "\n")
	for i, line := range lines {
		lines[i] = escape(line)
	}
	_, err := io.WriteString(w.out, strings.Join(lines, "\n"))
	return len(chunk), err
}
