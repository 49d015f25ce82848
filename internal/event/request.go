package event

import (
	"iter"
	"net/http"
	"regexp"
	"slices"
	"strings"
)

// Masked replaces a value that may be a credential.
const Masked = "***"

var credentialWords = [...]string{
	"auth", "cookie", "token", "secret", "key", "pass", "pwd", "signature", "jwt", "credential", "session", "assertion",
}

// Request holds the request line and the headers of a delivery, one per line, with credentials masked.
type Request string

// Describe records an HTTP request. Every reader can see the result, so anything that may be a credential is masked.
func Describe(r *http.Request) Request {
	names := make([]string, 0, 16)
	for name := range r.Header {
		names = append(names, name)
	}
	slices.Sort(names)

	var out strings.Builder
	out.Grow(len(r.RequestURI) + len(r.Host) + 40*(len(names)+1)) // This is enough for the usual headers.
	write := func(parts ...string) {
		for _, part := range parts {
			out.WriteString(part)
		}
	}
	write(r.Method, " ", MaskURL(r.RequestURI), " ", r.Proto, "\nHost: ", r.Host)
	for _, name := range names {
		for _, value := range r.Header[name] {
			write("\n", name, ": ", maskHeader(name, value))
		}
	}
	return Request(out.String())
}

func maskHeader(name, value string) string { return maskHeaderWith(maskURLInHeader, name, value) }

func maskBrokerHeader(name, value string) string { return maskHeaderWith(maskURLsInText, name, value) }

func maskHeaderWith(maskURLs func(string) string, name, value string) string {
	if strings.HasPrefix(name, attributePrefix) || name == "Content-Type" || name == "Content-Length" {
		return value
	}
	lower := strings.ToLower(name)
	if isAboutMessageKey(lower) {
		if strings.HasSuffix(lower, "key") { // It is the key itself, and not a text about it that may quote a URL.
			return value
		}
		return maskURLsInText(value)
	}
	if slices.ContainsFunc(credentialWords[:], func(word string) bool { return strings.Contains(lower, word) }) {
		return Masked
	}
	return maskURLs(value)
}

// Proxies copy the URL, including any token in it, into their own headers, and some of them percent-encode it.
func maskURLInHeader(value string) string {
	if at := strings.Index(strings.ToUpper(value), "%3F"); at >= 0 {
		value = Prefix(value, at) + "%3F" + Masked
	}
	if !strings.ContainsAny(value, "/=") {
		return value
	}
	return MaskURL(value)
}

var userInfo = regexp.MustCompile(`//[^/?#\s]*@`)

// MaskURL hides a URL's user name, password, query values and fragment. It also accepts malformed URLs.
func MaskURL(url string) string {
	if strings.Contains(url, "@") {
		url = userInfo.ReplaceAllLiteralString(url, "//"+Masked+"@")
	}
	if before, fragment, _ := strings.Cut(url, "#"); fragment != "" && !strings.Contains(before, "?") {
		return before + "#" + Masked
	}
	base, query, found := strings.Cut(url, "?")
	if !found || query == "" {
		return url
	}
	pairs := strings.Split(query, "&")
	for i, pair := range pairs {
		// A parameter without a value may itself be the secret, possibly followed by Base64 padding.
		if name, value, _ := strings.Cut(pair, "="); strings.Trim(value, "=") != "" {
			pairs[i] = name + "=" + Masked
		} else {
			pairs[i] = Masked
		}
	}
	return base + "?" + strings.Join(pairs, "&")
}

// Line returns the method and the masked URL.
func (r Request) Line() string {
	line, _, _ := strings.Cut(string(r), "\n")
	return line
}

// HasHeaders is false for a request that a mask withholds, and for most imports.
func (r Request) HasHeaders() bool { return strings.Contains(string(r), "\n") }

// Headers yields each header's name and masked value.
func (r Request) Headers() iter.Seq2[string, string] {
	return func(yield func(string, string) bool) {
		_, rest, _ := strings.Cut(string(r), "\n")
		for line := range strings.Lines(rest) {
			name, value, _ := strings.Cut(strings.TrimSuffix(line, "\n"), ": ")
			if !yield(name, value) {
				return
			}
		}
	}
}

// Header returns the first value of a header, by its canonical name.
func (r Request) Header(name string) string {
	for candidate, value := range r.Headers() {
		if candidate == name {
			return value
		}
	}
	return ""
}
