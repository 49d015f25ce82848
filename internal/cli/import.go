package cli

import (
	"context"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/dustin/go-humanize"
)

type importCommand struct {
	playerFlags
	File string `arg:"" help:"A file of events, or - for standard input."`
}

func (*importCommand) Help() string {
	return `The player detects the format and any compression. If anything in the file is wrong, it imports nothing.

Examples:

	cloudevent-player import events.json
	cloudevent-player export --server https://staging.example.com --last 1h | cloudevent-player import -`
}

func (c *importCommand) run(ctx context.Context, s *session) error {
	file := &upload{console: s.console, source: s.stdin}
	if c.File != "-" {
		opened, err := os.Open(c.File)
		if err != nil {
			return err
		}
		defer func() { _ = opened.Close() }()
		info, err := opened.Stat()
		switch {
		case err != nil:
			return err
		case info.IsDir():
			return fmt.Errorf("%s is a folder; give a file, or a zip or tar archive of the folder", c.File)
		case info.Mode().IsRegular():
			file.size = info.Size()
		}
		file.source = opened
	}
	player, err := s.connect(ctx)
	if err != nil {
		return err
	}
	count, err := player.Import(ctx, interruptible(ctx, file), file.size)
	if err == nil {
		s.succeed("Imported %s.", pluralize(count, "event"))
	}
	return err
}

// upload shows how much of a file has been read.
type upload struct {
	*console
	source     io.Reader
	size, done int64
	shownAt    time.Time
}

func (u *upload) Read(buffer []byte) (int, error) {
	count, err := u.source.Read(buffer)
	u.done += int64(count)
	if count > 0 && (u.done == u.size || time.Since(u.shownAt) > 100*time.Millisecond) {
		u.shownAt = time.Now()
		u.progress(u.done, u.size, "Importing "+humanize.IBytes(uint64(u.done))) //nolint:gosec // never negative
	}
	return count, err
}
