package cli

import (
	"context"
	"errors"
	"io"
	"os"
	"strings"

	"cloudevent-player/internal/api"
)

func readData(ctx context.Context, flag string, stdin io.Reader) (string, error) {
	source := stdin
	if path, isFile := strings.CutPrefix(flag, "@"); isFile && path != "-" {
		file, err := os.Open(path) //nolint:gosec // the user names their own file
		if err != nil {
			return "", err
		}
		defer func() { _ = file.Close() }()
		source = file
	} else if !isFile && flag != "-" {
		return flag, nil
	}
	content, err := io.ReadAll(io.LimitReader(interruptible(ctx, source), api.MaxDataBytes+1))
	if len(content) > api.MaxDataBytes {
		err = errors.New("must have at most 1 MiB")
	}
	return string(content), err
}

// interruptible returns a reader that fails when ctx ends, even while it waits for input from a terminal or a pipe.
func interruptible(ctx context.Context, source io.Reader) io.Reader {
	reader, writer := io.Pipe()
	stop := context.AfterFunc(ctx, func() { writer.CloseWithError(ctx.Err()) })
	go func() {
		defer stop()
		_, err := io.Copy(writer, source)
		writer.CloseWithError(err)
	}()
	return reader
}
