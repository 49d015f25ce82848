package playertest

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"testing"

	"github.com/klauspost/compress/zstd"

	"cloudevent-player/internal/config"
)

// Marker is a text to look for in a store. It is fixed, because compression can cut off an end of a random one that happens to
// resemble its surroundings.
const Marker = "MQZJXVKWPHGYBFULDNRC"

// FilesHold reports whether a SQLite database or its write-ahead log holds a text, as it is or inside a zstd frame.
// It reads the files' bytes, so it also finds what is in free pages. It can miss a frame that is split across pages,
// so a test should first see that it finds the text.
func FilesHold(tb testing.TB, path, text string) bool {
	tb.Helper()
	// Pages move from the log to the database, so reading in this order misses none.
	for _, name := range []string{path + "-wal", path} {
		content, err := os.ReadFile(name) //nolint:gosec // the test's own file
		if !errors.Is(err, fs.ErrNotExist) {
			Must(tb, err)
		}
		if bytes.Contains(content, []byte(text)) || framesHold(tb, content, text) {
			return true
		}
	}
	return false
}

// StoreHolds is like FilesHold for either database. In PostgreSQL it reads the rows that can hold an event or a request.
func StoreHolds(tb testing.TB, address, text string) bool {
	tb.Helper()
	if !config.IsPostgres(address) {
		return FilesHold(tb, address, text)
	}
	db := OpenDatabase(tb, address)
	var content []byte
	err := db.QueryRowContext(tb.Context(), `SELECT string_agg(content, '') FROM (
		SELECT content FROM commits UNION ALL SELECT content FROM block_parts UNION ALL SELECT content FROM index_parts
		UNION ALL SELECT request || coalesce(body, '') FROM rejected
		UNION ALL SELECT convert_to(event, 'UTF8') FROM unconverted_rows) AS stored`).Scan(&content)
	Must(tb, errors.Join(err, db.Close()))
	return bytes.Contains(content, []byte(text)) || framesHold(tb, content, text)
}

func framesHold(tb testing.TB, content []byte, text string) bool {
	tb.Helper()
	decoder, err := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.IgnoreChecksum(true))
	Must(tb, err)
	defer decoder.Close()
	magic := []byte{0x28, 0xb5, 0x2f, 0xfd}
	for at := bytes.Index(content, magic); at >= 0; at = bytes.Index(content, magic) {
		Must(tb, decoder.Reset(bytes.NewReader(content[at:])))
		// Reading fails at whatever follows the frame.
		inflated, _ := io.ReadAll(decoder)
		if bytes.Contains(inflated, []byte(text)) {
			return true
		}
		content = content[at+len(magic):]
	}
	return false
}
