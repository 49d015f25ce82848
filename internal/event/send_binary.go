package event

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"cloudevent-player/internal/rawjson"

	"github.com/tidwall/gjson"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
)

// BinaryParts is an event split into attributes and a body, as the binary mode of every protocol carries it.
type BinaryParts struct {
	// Attributes leaves out datacontenttype, which each protocol carries in its own way.
	Attributes  []Attribute
	ContentType string
	Body        string
}

// AsBinary splits the event for binary mode. It fails if a receiver would get a different event.
func (r *Received) AsBinary() (BinaryParts, error) {
	parsed := *r
	parsed.Event = Parse(r.JSON) // Generated events have only their JSON field set.
	parts, err := parsed.binaryParts()
	if err != nil {
		return BinaryParts{}, fmt.Errorf("binary mode cannot carry %w", err)
	}
	return parts, nil
}

// binaryParts returns errors that complete the sentence "binary mode cannot carry …".
func (r *Received) binaryParts() (parts BinaryParts, err error) {
	if DeclaresFormat(r.ContentType) {
		return parts, fmt.Errorf("the content type %s, which tells a receiver that the body is the whole event", quoted(r.ContentType))
	}
	// Base64 is a detail of the JSON format, so the body goes out decoded and without the attribute that declares it.
	decodesBody := r.Mode != Binary && r.declaresBase64() && r.data != ""
	seen := make(map[string]bool, 16)
	for name, value := range rawjson.Members(r.JSON) {
		if seen[name] {
			return parts, fmt.Errorf("%s twice", quoted(name))
		}
		seen[name] = true
		if IsDataMember(name) || name == "datacontentencoding" && decodesBody {
			continue
		}
		if err := checkBinaryValue(r.SpecVersion, name, value); err != nil {
			return parts, err
		}
		if name != "datacontenttype" {
			parts.Attributes = append(parts.Attributes, Attribute{name, rawjson.TextOf(value)})
		}
	}
	parts.ContentType = r.ContentType
	if r.Mode == Binary {
		parts.Body = r.Raw()
		return parts, nil
	}
	if r.ContentType == "" && r.data != "" && !decodesBody {
		parts.ContentType = "application/json" // The JSON format implies this type.
	}
	parts.Body, err = r.bodyFromJSON()
	return parts, err
}

// checkBinaryValue refuses a value that a header would change. An extension's number or boolean is allowed, and sent as
// text.
func checkBinaryValue(version, name string, value gjson.Result) error {
	switch {
	case value.Type == gjson.String && rawjson.HasLoneSurrogate(value.Raw):
		return fmt.Errorf("half a surrogate pair, in %s", quoted(name))
	case name == "datacontenttype" && value.Raw == `""`:
		return errors.New("an empty datacontenttype")
	case value.Type == gjson.String:
		return nil
	case !isDefinedIn(version, name) && value.Type != gjson.JSON:
		return nil
	}
	return fmt.Errorf("the value %s of %s, which would arrive as a string", Clip(value.Raw, 40), quoted(name))
}

// bodyFromJSON returns the bytes of the data of an event that came in the JSON format.
func (e *Event) bodyFromJSON() (string, error) {
	encoded := e.dataBase64
	if e.declaresBase64() {
		encoded = e.data
	}
	isString := strings.HasPrefix(e.data, `"`)
	switch data := e.dataInJSON(); {
	case e.data == "" && e.dataBase64 == "":
		return "", nil
	case e.data != "" && e.dataBase64 != "":
		return "", errors.New("both data and data_base64")
	case (e.dataBase64 != "" || e.declaresBase64()) && !isBase64(gjson.Parse(encoded)):
		return "", errors.New("data that is declared as Base64 and is not valid Base64")
	case data.Bytes == "":
		return "", errors.New("empty data, which would arrive as no data")
	case encoded != "":
		return data.Bytes, nil
	case !ImpliesJSON(e.ContentType) && !isString:
		return "", fmt.Errorf("JSON data under the content type %s, since it would arrive as text", quoted(e.ContentType))
	case !ImpliesJSON(e.ContentType) && rawjson.HasLoneSurrogate(e.data):
		return "", errors.New("half a surrogate pair, in the data")
	default:
		return inDeclaredCharset(data.Text, e.ContentType)
	}
}

var xmlDeclaration = regexp.MustCompile(`^\s*<\?xml\s[^>]*?\bencoding\s*=\s*["']([A-Za-z][\w.-]*)["']`)

// xmlEncoding returns the encoding that XML data names in its declaration, or "" if there is none.
func xmlEncoding(text, contentType string) string {
	if media := mediaType(contentType); !strings.HasSuffix(media, "/xml") && !strings.HasSuffix(media, "+xml") {
		return ""
	}
	match := xmlDeclaration.FindStringSubmatch(text)
	if match == nil {
		return ""
	}
	return strings.ToLower(match[1])
}

// inDeclaredCharset encodes text in the character set that its content type names, or else its XML declaration.
func inDeclaredCharset(text, contentType string) (string, error) {
	name := cmp.Or(charsetName(contentType), xmlEncoding(text, contentType))
	if name == "" || name == "utf-8" || name == "utf8" {
		return text, nil
	}
	// Try IANA's registry first, because the WHATWG table treats iso-8859-1 as windows-1252, which has more characters.
	charset, _ := ianaindex.IANA.Encoding(name)
	if charset == nil {
		charset, _ = htmlindex.Get(name)
	}
	if charset == nil {
		return "", fmt.Errorf("text in the unknown character set %s", quoted(name))
	}
	encoded, err := charset.NewEncoder().String(text)
	if err != nil || asUTF8("text/plain; charset="+name, encoded) != text {
		return "", fmt.Errorf("this text in the declared character set %s", quoted(name))
	}
	return encoded, nil
}
