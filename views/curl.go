package views

import (
	"fmt"
	"strings"

	"cloudevent-player/internal/event"
)

// These limits keep a command well below the size that shells accept for one argument.
// Escaping can make a body four times as long.
const (
	maxInlineBody   = 32 << 10
	maxCommandBytes = 64 << 10
)

func exampleCurl(sink Sink) string {
	const hello = `{"specversion":"1.0","id":"1","source":"/terminal","type":"com.example.hello","data":{"n":1}}`
	return curl(sink, []string{"Content-Type: " + event.StructuredType}, "-d "+shellQuote(hello))
}

// curlCommand is a command to copy, and the downloaded file that it reads, if any. format is that of the download.
type curlCommand struct{ text, file, format string }

// curlFor returns a POSIX shell command that sends the event to this sink again, exactly as it was received.
func curlFor(sink Sink, d Detail) curlCommand {
	// If Content-Type has no value, curl omits the header and does not add its default type.
	headers := []string{strings.TrimSpace("Content-Type: " + d.Request.Header("Content-Type"))}
	if d.Mode == event.Batch || d.Mode == event.Imported || !d.Request.HasHeaders() {
		headers[0] = "Content-Type: " + event.StructuredType
	}
	for name, value := range d.Request.Headers() {
		name = strings.ToLower(name)
		switch {
		case d.Mode != event.Binary || !strings.HasPrefix(name, "ce-"):
		case value == "":
			headers = append(headers, name+";") // This is curl's way to send an empty header.
		default:
			headers = append(headers, name+": "+value)
		}
	}
	if d.Origin != nil {
		var err error
		if headers, err = brokerEventHeaders(d); err != nil {
			return curlCommand{text: curlWithBody(sink, []string{"Content-Type: " + event.StructuredType}, d.AsStructured())}
		}
	}

	body, file, format := d.Raw(), d.FileName(), "raw"
	if d.Mode == event.Binary && d.Origin == nil && !d.Request.HasHeaders() { // Without the headers, the attributes go in the body.
		body, file, format = d.AsStructured(), fmt.Sprintf("event-%d.json", d.Seq), "json"
	}
	if len(body) <= maxInlineBody {
		if text := curlWithBody(sink, headers, body); len(text) <= maxCommandBytes {
			return curlCommand{text: text}
		}
	}
	// If the file is missing, ls reports that and stops the command.
	// Without ls, curl would only warn and post an empty body.
	return curlCommand{text: "ls " + file + " && " + curl(sink, headers, "--data-binary @"+file), file: file, format: format}
}

func curlWithBody(sink Sink, headers []string, body string) string {
	if survivesCopying(body) {
		return curl(sink, headers, "--data-raw "+shellQuote(body))
	}
	return printBytes(body) + " | " + curl(sink, headers, "--data-binary @-")
}

func curl(sink Sink, headers []string, body string) string {
	parts := []string{"curl -i " + shellQuote(sink.URL)}
	if sink.NeedsToken {
		parts = append(parts, `-H "Authorization: Bearer $API_SINK_TOKEN"`)
	}
	for _, header := range headers {
		if survivesCopying(header) {
			parts = append(parts, "-H "+shellQuote(header))
		} else {
			parts = append(parts, `-H "$(`+printBytes(header)+`)"`)
		}
	}
	return strings.Join(append(parts, body), " \\\n  ")
}

// survivesCopying reports whether the text passes unchanged through a page and a clipboard.
func survivesCopying(text string) bool { return displayText(text, len(text)) == text }

// printBytes returns a command that writes any bytes. It uses only the shell's own printf, because if a program in a
// pipeline were missing, curl would post an empty body.
func printBytes(bytes string) string {
	var format strings.Builder
	for _, b := range []byte(bytes) {
		if b < ' ' || b > '~' || strings.IndexByte(`%\'!-`, b) >= 0 {
			fmt.Fprintf(&format, `\%03o`, b)
		} else {
			format.WriteByte(b)
		}
	}
	return "printf '" + format.String() + "'"
}

func shellQuote(text string) string { return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'" }
