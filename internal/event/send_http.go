package event

import (
	"fmt"
	"net/http"
	"net/textproto"
	"strings"

	"golang.org/x/net/http/httpguts"
)

// HTTPHeader returns the headers that carry the attributes in the HTTP binding's binary mode.
func (p BinaryParts) HTTPHeader() (http.Header, error) {
	header := make(http.Header, len(p.Attributes)+1)
	for _, attribute := range p.Attributes {
		switch {
		case !httpguts.ValidHeaderFieldName(attribute.Name):
			return nil, fmt.Errorf("binary mode cannot carry the attribute name %s", quoted(attribute.Name))
		case attribute.Name != strings.ToLower(attribute.Name):
			return nil, fmt.Errorf("binary mode cannot carry the attribute name %s, since HTTP headers ignore letter case",
				quoted(attribute.Name))
		}
		header.Set(attributePrefix+attribute.Name, PercentEncode(attribute.Value))
	}
	if !httpguts.ValidHeaderFieldValue(p.ContentType) || p.ContentType != textproto.TrimString(p.ContentType) {
		return nil, fmt.Errorf("binary mode cannot carry the content type %s", quoted(p.ContentType))
	}
	if p.ContentType != "" {
		header.Set("Content-Type", p.ContentType)
	}
	return header, nil
}

// RestoreSpelling sets the headers of a binary event to the exact values that they had in the original request. It skips a
// header whose attribute has been changed or removed since then, such as the id in a replay with new ids.
func RestoreSpelling(header http.Header, request Request) {
	received := http.Header{}
	for name, value := range request.Headers() {
		if strings.HasPrefix(name, attributePrefix) {
			received[name] = append(received[name], value)
		}
	}
	for name, values := range received {
		var ignored warnings
		current, isAttribute := header[name]
		isLeftOut := name == "Ce-Datacontenttype" || IsDataMember(strings.ToLower(name[len(attributePrefix):]))
		if isLeftOut || isAttribute && PercentEncode(ignored.headerValue(name, values)) == current[0] {
			header[name] = values
		}
	}
	if received["Ce-Datacontenttype"] != nil && request.Header("Content-Type") == "" {
		header.Del("Content-Type")
	}
}

// PercentEncode follows section 3.1.3.2 of the HTTP binding.
func PercentEncode(value string) string {
	mustEncode := func(r rune) bool { return r <= ' ' || r > '~' || r == '"' || r == '%' }
	if !strings.ContainsFunc(value, mustEncode) {
		return value
	}
	var encoded []byte
	for _, c := range []byte(value) {
		if mustEncode(rune(c)) {
			encoded = fmt.Appendf(encoded, "%%%02X", c)
		} else {
			encoded = append(encoded, c)
		}
	}
	return string(encoded)
}
