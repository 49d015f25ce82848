package ingest

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"net/url"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/rawjson"
	"cloudevent-player/internal/store"
)

// maxRejectedAttributeBytes limits the source and the type in a row of the rejected list.
const maxRejectedAttributeBytes = 300

// newRejection returns the entry for a message whose request has its secrets masked already.
func (s *Service) newRejection(
	status int, refusal *fault.Error, sender string, request event.Request, body string,
) store.Rejection {
	r := store.Rejection{
		Status: status, Reason: s.Secrets.Mask(refusal.Message), Hint: refusal.Hint, Sender: sender,
		Request: request, Body: s.Secrets.Mask(body), BadEvent: s.Secrets.Mask(refusal.BadItem),
	}
	r.Source, r.Type, r.Fingerprint = claimedAttribute(r, "source"), claimedAttribute(r, "type"), fingerprintOf(r)
	return r
}

// claimedAttribute looks for an attribute wherever any binding has it, since the message follows none of them fully.
func claimedAttribute(r store.Rejection, name string) string {
	text := rawjson.Trim(cmp.Or(r.BadEvent, r.Body))
	var value string
	if strings.HasPrefix(text, "{") {
		value = gjson.Get(text, name).Str
	} else if strings.HasPrefix(text, "[") {
		value = gjson.Get(text, "0."+name).Str
	}
	for header, inHeader := range r.Request.Headers() {
		if r.BadEvent == "" && slices.Contains([]string{"ce-" + name, "ce_" + name, name}, strings.ToLower(header)) {
			decoded, _ := url.PathUnescape(inHeader)
			value = cmp.Or(decoded, inHeader)
		}
	}
	return event.Clip(rawjson.ValidUTF8(value), maxRejectedAttributeBytes)
}

// fingerprintOf leaves out the HTTP headers that are no part of the event, since proxies and tracing change them on each retry.
func fingerprintOf(r store.Rejection) string {
	hash := sha256.New()
	_, _ = fmt.Fprintf(hash, "%d %q %q %q %q\n", r.Status, r.Reason, r.Hint, r.Sender, r.Request.Line())
	isHTTP := strings.Contains(r.Request.Line(), " HTTP/")
	for name, value := range r.Request.Headers() {
		if !isHTTP || strings.HasPrefix(name, "Ce-") || strings.HasPrefix(name, "Content-") {
			_, _ = fmt.Fprintf(hash, "%q %q\n", name, value)
		}
	}
	_, _ = io.WriteString(hash, "\n"+r.Body)
	return hex.EncodeToString(hash.Sum(nil))
}
