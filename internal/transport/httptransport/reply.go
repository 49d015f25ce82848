package httptransport

import (
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/transport"
)

const maxReplyBytes = 4 << 20

// readReply reads a 2xx response, and returns nil if it says nothing. abandon ends the request.
func (s *sender) readReply(response *http.Response, abandon func()) *transport.Reply {
	header := response.Header
	isBinary := header.Get("Ce-Specversion") != "" || header.Get("Ce-Id") != "" || header.Get("Ce-Type") != ""
	isDeclared := isBinary || event.DeclaresFormat(header.Get("Content-Type"))
	mayBeEvent := isDeclared || header.Get("Content-Type") != "" && event.ImpliesJSON(header.Get("Content-Type"))
	if !mayBeEvent { // An event may take the whole timeout, but any other body must not hold up the task.
		defer time.AfterFunc(maxResponseWait, abandon).Stop()
	}
	content, err := io.ReadAll(io.LimitReader(response.Body, maxReplyBytes+1))
	if len(content) == 0 && !isBinary && err == nil {
		return nil
	}
	body := strings.TrimPrefix(string(content), "\ufeff")
	reply := &transport.Reply{
		IsEvent: isDeclared || mayBeEvent && err != nil ||
			gjson.Get(body, "specversion").Exists() || gjson.Get(body, "0.specversion").Exists(),
	}
	switch {
	case s.target.HideResponses:
		reply.Withheld = "the gateway has secrets, which its response could repeat"
	case len(content) > maxReplyBytes:
		reply.Withheld = "the response is larger than the limit of 4 MiB"
	case err != nil:
		reply.Withheld = "the response did not arrive whole"
	default:
		reply.Header, reply.Body = header, string(content)
	}
	return reply
}
