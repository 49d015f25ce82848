package handlers

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strconv"

	"github.com/cespare/xxhash/v2"
	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/access"
	"cloudevent-player/middleware"
)

// pageVersion changes when a page may show something that its reader would no longer be shown: after a deletion, after
// Clear Storage, and when the reader, their role or their limits change. The layout puts it in every page, and the page's
// stream compares it, so a handler need do nothing. It is empty on a public route, which reads no stored data.
func (h *handlers) pageVersion(c echo.Context) string {
	version := middleware.ReaderVersion(c)
	if version == "" {
		return ""
	}
	if c.Request().Method != http.MethodGet {
		version = h.events(c).Version() // The page that reports a deletion must not be outdated by that deletion.
	}
	return fmt.Sprintf("%s-%d-%s", version, h.clearMark(c), accessHash(middleware.Caller(c)))
}

// accessHash differs between callers who may do different things. What they may see is part of the reader's version.
func accessHash(caller access.Caller) string {
	caller.Limits.Visibility = access.Visibility{}
	described, _ := json.Marshal([]any{caller.ID, caller.Role, caller.Limits}) //nolint:errchkjson // these values always encode
	return strconv.FormatUint(xxhash.Sum64(described), 36)
}
