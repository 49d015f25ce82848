package event

import (
	"encoding/base64"
	"mime"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/tidwall/gjson"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	xunicode "golang.org/x/text/encoding/unicode"

	"cloudevent-player/internal/rawjson"
	"cloudevent-player/internal/textfile"
)

// DataKind says whether data is best shown as JSON, as text or as bytes.
type DataKind int

// The kinds of data.
const (
	NoData DataKind = iota
	JSONData
	TextData
	BinaryData
)

// Data is an event's payload.
type Data struct {
	Kind DataKind
	// Bytes is the payload as binary mode carries it.
	Bytes string
	// Text is the payload in UTF-8, for JSONData and TextData.
	Text string
}

// dataInJSON decodes the member data or data_base64.
func (e *Event) dataInJSON() Data {
	if e.data == "" {
		if e.dataBase64 == "" {
			return Data{}
		}
		return decodeBase64Data(rawjson.TextOf(gjson.Parse(e.dataBase64)), e.ContentType)
	}
	if e.data[0] == '"' {
		if e.declaresBase64() {
			return decodeBase64Data(gjson.Parse(e.data).Str, e.ContentType)
		}
		if !ImpliesJSON(e.ContentType) {
			text := gjson.Parse(e.data).Str
			return Data{Kind: TextData, Bytes: text, Text: text}
		}
	}
	return Data{Kind: JSONData, Bytes: e.data, Text: e.data}
}

// declaresBase64 reports whether data is a string in Base64, which is how version 0.3 carries bytes.
func (e *Event) declaresBase64() bool {
	return e.SpecVersion == "0.3" && strings.EqualFold(e.encoding, "base64")
}

func decodeBase64Data(encoded, contentType string) Data {
	decoded, err := base64.StdEncoding.DecodeString(encoded)
	if err != nil {
		return Data{Kind: TextData, Bytes: encoded, Text: encoded}
	}
	return DataOf(string(decoded), contentType)
}

// DataOf returns the most readable form of some bytes, even if their content type claims something else.
func DataOf(bytes, contentType string) Data {
	text := strings.TrimPrefix(asUTF8(contentType, bytes), textfile.Mark)
	switch {
	case bytes == "":
		return Data{}
	case !isPrintable(text):
		return Data{Kind: BinaryData, Bytes: bytes}
	case (IsJSONType(contentType) || rawjson.StartsObjectOrArray(text)) && rawjson.Valid(text):
		return Data{Kind: JSONData, Bytes: bytes, Text: strings.Trim(text, rawjson.Space)}
	}
	return Data{Kind: TextData, Bytes: bytes, Text: text}
}

// asUTF8 converts bytes from the character set that their content type declares.
func asUTF8(contentType, bytes string) string {
	if charset := nonUTF8Charset(contentType, bytes); charset != nil {
		return decodeText(charset, bytes)
	}
	return bytes
}

func isPrintable(text string) bool {
	return utf8.ValidString(text) && !strings.ContainsFunc(text, func(r rune) bool {
		return r < ' ' && !unicode.IsSpace(r)
	})
}

// mediaType returns a content type in lower case and without parameters, however malformed it is.
func mediaType(contentType string) string {
	if contentType == "application/json" || contentType == StructuredType { // The usual ones need no work.
		return contentType
	}
	name, _, _ := strings.Cut(contentType, ";")
	return strings.ToLower(strings.TrimSpace(name))
}

// IsJSONType reports whether a content type declares JSON.
func IsJSONType(contentType string) bool {
	name := mediaType(contentType)
	return strings.HasSuffix(name, "/json") || strings.HasSuffix(name, "+json")
}

// ImpliesJSON reports whether the JSON format treats data of this content type as JSON. An empty type counts as JSON.
func ImpliesJSON(contentType string) bool { return contentType == "" || IsJSONType(contentType) }

func isTextType(contentType string) bool {
	kind, subtype, _ := strings.Cut(mediaType(contentType), "/")
	switch subtype[strings.LastIndexByte(subtype, '+')+1:] {
	case "json", "xml", "yaml", "x-yaml", "toml", "csv", "x-ndjson", "ndjson", "jsonl",
		"javascript", "graphql", "sql", "x-www-form-urlencoded":
		return true
	}
	return kind == "text" || charsetName(contentType) != ""
}

func charsetName(contentType string) string {
	if !strings.Contains(contentType, ";") {
		return ""
	}
	_, parameters, _ := mime.ParseMediaType(contentType)
	return strings.ToLower(parameters["charset"])
}

// nonUTF8Charset returns the declared character set if the bytes read differently in it than in UTF-8.
func nonUTF8Charset(contentType, bytes string) encoding.Encoding {
	name := charsetName(contentType)
	if name == "" || name == "utf-8" || name == "utf8" || name == "us-ascii" {
		return nil
	}
	if name == "utf-16" { // Its byte-order mark gives the byte order, which the table of names takes as fixed.
		return markedUTF16
	}
	charset, err := htmlindex.Get(name)
	if err != nil || decodeText(charset, bytes) == bytes {
		return nil
	}
	return charset
}

var markedUTF16 = xunicode.UTF16(xunicode.LittleEndian, xunicode.UseBOM)

func decodeText(charset encoding.Encoding, bytes string) string {
	text, err := charset.NewDecoder().String(bytes)
	if err != nil {
		return bytes
	}
	return text
}

// Plain returns the data as text for searching. JSON is compacted and unescaped, and invalid UTF-8 is replaced.
func (d Data) Plain() string {
	if d.Kind == TextData {
		return d.Text
	}
	return string(d.AppendPlain(make([]byte, 0, len(d.Bytes))))
}

// AppendPlain appends what Plain returns.
func (d Data) AppendPlain(dst []byte) []byte {
	switch d.Kind {
	case BinaryData:
		return append(dst, rawjson.ValidUTF8(d.Bytes)...)
	case JSONData:
		return rawjson.AppendUnescaped(dst, d.Text)
	default:
		return append(dst, d.Text...)
	}
}
