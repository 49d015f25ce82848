package cli

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/transform"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/client"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/textfile"
)

// setData sets the data and, unless a flag or the template gives one that fits, its content type.
func (c *sendCommand) setData(ctx context.Context, g *client.Generation, stdin io.Reader) error {
	data, err := readData(ctx, *c.Data, stdin)
	if err != nil {
		return fmt.Errorf("--data: %w", err)
	}
	mayChooseType := c.ContentType == "" && event.ImpliesJSON(g.ContentType)
	// Editors and Windows PowerShell start a JSON file with a byte-order mark. Any other data stays as it is.
	text, _, _ := transform.String(textfile.Decoder(), data) // The decoder replaces what it cannot read.
	isJSON := utf8.ValidString(text) && !strings.Contains(text, "\x00") && isMeantAsJSON(text, g.Placeholders)
	if isJSON && event.ImpliesJSON(g.ContentType) {
		data = text
	}
	if !utf8.ValidString(data) {
		g.Data, g.DataIsBase64 = base64.StdEncoding.EncodeToString([]byte(data)), true
		if mayChooseType {
			g.ContentType = "application/octet-stream"
		}
		return nil
	}
	g.Data, g.DataIsBase64 = data, false
	if mayChooseType && data != "" && !isJSON {
		g.ContentType = "text/plain"
	}
	return nil
}

// isMeantAsJSON is also true for a broken object, so that the server refuses it and it is not sent as text.
func isMeantAsJSON(data string, hasPlaceholders bool) bool {
	data = strings.TrimSpace(data)
	startsObject := strings.HasPrefix(data, "{") && !strings.HasPrefix(data, "{{")
	return startsObject || hasPlaceholders && strings.HasPrefix(data, "[") || json.Valid([]byte(data))
}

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
