package views

import (
	"encoding/base64"
	"strings"

	"cloudevent-player/internal/event"
)

// maxInlineBody keeps a command well within what shells take as one argument.
const maxInlineBody = 32 << 10

func firstCurl(sink Sink) string {
	const hello = `{"specversion":"1.0","id":"1","source":"/terminal","type":"com.example.hello","data":{"n":1}}`
	return curl(sink, []string{"Content-Type: " + event.StructuredType}, "-d "+shellQuote(hello))
}

// curlFor returns a command for a POSIX shell that sends the event to this sink again, as it came.
func curlFor(sink Sink, d Detail) string {
	// Without a value, curl leaves the header out, and does not add a type of its own.
	headers := []string{strings.TrimSpace("Content-Type: " + d.Request.Header("Content-Type"))}
	if d.Mode == event.Batch || d.Mode == event.Imported {
		headers[0] = "Content-Type: " + event.StructuredType
	}
	for name, value := range d.Request.Headers() {
		switch name = strings.ToLower(name); {
		case d.Mode != event.Binary || !strings.HasPrefix(name, "ce-"):
		case value == "":
			headers = append(headers, name+";") // curl's way to send an empty header
		default:
			headers = append(headers, name+": "+value)
		}
	}

	body := d.Raw()
	switch {
	case len(body) > maxInlineBody:
		return curl(sink, headers, "--data-binary @"+d.FileName())
	case lines(body, maxInlineBody) != body: // some of it would not survive a page and a clipboard
		return "printf %s " + base64.StdEncoding.EncodeToString([]byte(body)) + " | base64 -d | " +
			curl(sink, headers, "--data-binary @-")
	}
	return curl(sink, headers, "--data-raw "+shellQuote(body))
}

func curl(sink Sink, headers []string, body string) string {
	parts := []string{"curl -i " + shellQuote(sink.URL)}
	if sink.NeedsToken {
		parts = append(parts, `-H "Authorization: Bearer $API_SINK_TOKEN"`)
	}
	for _, header := range headers {
		parts = append(parts, "-H "+shellQuote(strings.ToValidUTF8(header, "\ufffd")))
	}
	return strings.Join(append(parts, body), " \\\n  ")
}

func shellQuote(text string) string { return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'" }
