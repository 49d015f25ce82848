package scenario

import (
	"encoding/base64"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/transform"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/rawjson"
	"cloudevent-player/internal/textfile"
)

// sendTexts are the keys of a send whose values are text. Like its other keys, they are flags of the command send.
var sendTexts = []string{"to", "type", "source", "subject", "content_type", "dataschema", "encode", "template", "mode"}

// send is the flags of the command send, with placeholders.
type send struct {
	place place
	texts map[string]text
	// At most one of jsonData and textData is set.
	jsonData   *jsonTemplate
	textData   *text
	extensions []variable
	// references are all of its placeholders.
	references []reference

	count        int64
	rate         float64
	keepsReplies bool
	roundTrip    bool
	// timeout limits the wait for the round trip.
	timeout time.Duration
	// status is the one that the gateway must answer with, or 0 for any success.
	status int64
}

func (p *parser) send(node *yaml.Node) *send {
	keys := p.keys(node, "send", slices.Concat(sendTexts,
		[]string{"data", "ext", "placeholders", "count", "rate", "keep_replies", "round_trip", "timeout", "status"})...)
	p.inSend, p.isLiteral = true, !p.boolean(keys["placeholders"], "placeholders", true)
	defer func() { p.inSend, p.isLiteral = false, false }()
	s := &send{
		place: p.placeOf(node), texts: map[string]text{},
		count: p.wholeNumber(keys["count"], "count", 1, 1, maxMatches), status: p.wholeNumber(keys["status"], "status", 0, 200, 599),
		keepsReplies: p.boolean(keys["keep_replies"], "keep_replies", true),
		roundTrip:    p.boolean(keys["round_trip"], "round_trip", false),
		timeout:      p.duration(keys["timeout"], "timeout", defaultWithin),
	}
	for _, key := range sendTexts {
		if keys[key] != nil {
			s.texts[key] = p.text(keys[key], p.scalar(keys[key], key))
			s.references = append(s.references, s.texts[key].references...)
		}
	}
	if keys["rate"] != nil {
		s.rate, _ = strconv.ParseFloat(p.scalar(keys["rate"], "rate"), 64)
		if isInRange := s.rate >= 0.001 && s.rate <= 1e6; !isInRange {
			p.fail(keys["rate"], "rate must be a number from 0.001 to 1000000")
		}
	}
	if keys["data"] != nil {
		p.data(s, p.resolve(keys["data"]))
	}
	if keys["ext"] != nil {
		p.extensions(s, p.resolve(keys["ext"]))
	}
	p.checkSend(s, node, keys)
	return s
}

// checkSend finds what the player would refuse only when the step's turn has come.
func (p *parser) checkSend(s *send, node *yaml.Node, keys map[string]*yaml.Node) {
	if strings.TrimSpace(s.texts["type"].typed+s.texts["template"].typed) == "" {
		p.fail(node, "send needs a type or a template")
	}
	if to, isGiven := s.literal("to"); isGiven && strings.Contains(to, "://") {
		if err := endpoint.CheckGatewayURL(to); err != nil {
			p.fail(keys["to"], "to %w", err)
		}
	}
	if mode, isGiven := s.literal("mode"); isGiven && !slices.Contains([]string{"structured", "binary", "batch"}, mode) {
		p.fail(keys["mode"], "mode must be structured, binary or batch")
	}
	if source, isGiven := s.literal("source"); isGiven && !event.IsURIReference(source) {
		p.fail(keys["source"], "source must be a URI or a path, such as /shop/orders, with no spaces")
	}
	if contentType, isGiven := s.literal("content_type"); isGiven && !event.IsMediaType(contentType) {
		p.fail(keys["content_type"], "content_type must be a media type, such as application/json or text/plain")
	}
	if keys["timeout"] != nil && !s.roundTrip {
		p.fail(keys["timeout"], "timeout is for round_trip; to limit a step, give it within")
	}
}

// literal returns the value of a key that is given without placeholders.
func (s *send) literal(key string) (value string, isGiven bool) {
	t, exists := s.texts[key]
	return t.typed, exists && len(t.references) == 0
}

func (s *send) takesJSON() bool {
	return s.texts["encode"].typed != "" || event.ImpliesJSON(s.texts["content_type"].typed)
}

func (s *send) noteReferences(template jsonTemplate) {
	for _, inner := range template.strings {
		s.references = append(s.references, inner.references...)
	}
}

// data reads YAML as JSON, and a string as the command send reads its flag.
func (p *parser) data(s *send, node *yaml.Node) {
	switch {
	case node.ShortTag() == "!!binary":
		bytes, err := base64.StdEncoding.DecodeString(strings.Join(strings.Fields(node.Value), ""))
		if err != nil {
			p.fail(node, "!!binary data must be Base64")
		}
		s.textData = &text{parts: []string{string(bytes)}}
	case node.Kind != yaml.ScalarNode || !strings.HasPrefix(p.scalarJSON(node), `"`):
		s.jsonData = new(p.json(node))
	case strings.HasPrefix(node.Value, "@"):
		p.dataInFile(s, node)
	default:
		p.dataInString(s, node, node.Value)
	}
	if s.jsonData != nil {
		s.noteReferences(*s.jsonData)
	} else if s.textData != nil {
		s.references = append(s.references, s.textData.references...)
	}
}

// startsObject is not true of a text that starts with a placeholder.
var startsObject = regexp.MustCompile(`^\s*(\{($|[^{])|\[\s*[{"])`)

func (p *parser) dataInString(s *send, node *yaml.Node, data string) {
	trimmed := rawjson.Trim(data)
	switch {
	case rawjson.StartsObjectOrArray(trimmed) && rawjson.Valid(trimmed):
		s.jsonData = new(p.jsonInText(node, trimmed))
	case startsObject.MatchString(data) && s.takesJSON():
		_, cause := rawjson.SyntaxError(trimmed)
		p.fail(node, "the data starts as JSON but is not (%s); a placeholder needs quotes even for a number", cause)
	default:
		s.textData = new(p.text(node, data))
	}
}

// dataInFile fills in placeholders only in JSON. Any other file is sent as it is.
func (p *parser) dataInFile(s *send, node *yaml.Node) {
	path := node.Value[1:]
	if !filepath.IsAbs(path) {
		path = filepath.Join(filepath.Dir(p.file), path)
	}
	if info, err := os.Stat(path); err == nil && (!info.Mode().IsRegular() || info.Size() > api.MaxDataBytes) {
		p.fail(node, "%s must be a file of at most 1 MiB", path)
		return
	}
	content, err := os.ReadFile(path) //nolint:gosec // the user names their own file
	if err != nil {
		p.fail(node, "%w", err)
	}
	decoded, _, _ := transform.String(textfile.Decoder(), string(content)) // The decoder replaces what it cannot read.
	if startsObject.MatchString(decoded) && s.takesJSON() {
		p.dataInString(s, node, decoded)
		return
	}
	s.textData = &text{parts: []string{string(content)}}
}

var extensionName = regexp.MustCompile(`^[a-z0-9]{1,100}$`)

func (p *parser) extensions(s *send, node *yaml.Node) {
	for _, m := range p.members(node, "ext") {
		name := m.key.Value
		if !extensionName.MatchString(name) || !event.IsExtension(name) || name == "data" || name == event.TaskExtension {
			p.fail(m.key, "%q cannot name an extension; use lower-case letters and digits, and no attribute's name", name)
		}
		p.scalar(m.value, "the extension "+name)
		s.extensions = append(s.extensions, variable{name, p.json(m.value)})
		s.noteReferences(s.extensions[len(s.extensions)-1].value)
	}
}
