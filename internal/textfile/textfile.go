// Package textfile reads the text files that people write: settings, policies, schemas and files of events.
package textfile

import (
	"bytes"
	"fmt"
	"io"
	"os"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"cloudevent-player/internal/fault"
)

// Mark is the UTF-8 byte-order mark.
const Mark = "\xef\xbb\xbf"

// Decoder removes a byte-order mark, and converts UTF-16 that has one to UTF-8.
// Other bytes pass unchanged, so that the caller can name the line of one that is not UTF-8.
func Decoder() transform.Transformer { return unicode.BOMOverride(transform.Nop) }

// NewReader reads a file through Decoder. It fails at a zero byte, which no text has.
func NewReader(file io.Reader) io.Reader { return textReader{transform.NewReader(file, Decoder())} }

type textReader struct{ decoded io.Reader }

func (r textReader) Read(p []byte) (int, error) {
	n, err := r.decoded.Read(p)
	if bytes.IndexByte(p[:n], 0) >= 0 {
		return 0, fault.New(fault.Invalid,
			"the file has zero bytes, as binary files, UTF-32 and UTF-16 without a byte-order mark do; save it as UTF-8")
	}
	return n, err
}

// MaxSmallBytes is the maximum size of a file for ReadSmall.
const MaxSmallBytes = 1 << 20

// ReadSmall returns the text of a small file, such as a settings file, in UTF-8.
func ReadSmall(path string) (string, error) {
	file, err := os.Open(path) //nolint:gosec // the operator names the file
	if err != nil {
		return "", err
	}
	defer func() { _ = file.Close() }()
	content, err := io.ReadAll(io.LimitReader(NewReader(file), MaxSmallBytes+1))
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	if len(content) > MaxSmallBytes {
		return "", fmt.Errorf("%s is larger than 1 MiB", path)
	}
	return string(content), nil
}
