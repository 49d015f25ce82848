package tasks

import (
	"fmt"
	"net/netip"
	"regexp"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/placeholder"
)

// Larger or deeper data is not indented, so that it stays within the generator's limit.
const (
	maxIndentedBytes = 16 << 10
	maxIndentedDepth = 12
)

var (
	uuidPattern  = regexp.MustCompile(`(?i)[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}`)
	emailPattern = regexp.MustCompile(`^[^@\s]+@[^@\s]+\.\pL+$`)
	// numberedPattern matches texts such as order-1042.
	numberedPattern = regexp.MustCompile(`^([\pL_:/#-]*)(\d{1,15})$`)
	idKeyPattern    = regexp.MustCompile(`(^|[_.-])(?i:ids?)$|[a-z](Ids?|IDs?)$`)
	timeKeyPattern  = regexp.MustCompile(`(?i:time|date|millis|^ts$|_at$|_ms$)|[a-z]At$`)
	moneyKeyPattern = regexp.MustCompile(`(?i)(amount|price|total)$`)
	personPattern   = regexp.MustCompile(`(?i)customer|user|person|author|owner|contact|recipient`)
)

// templateWriter copies JSON, and writes placeholders for the values that would differ in another event.
type templateWriter struct {
	out          strings.Builder
	eventID      string
	isIndented   bool
	placeholders int
}

func jsonTemplate(json, eventID string) string {
	w := templateWriter{eventID: eventID, isIndented: len(json) <= maxIndentedBytes}
	w.write(gjson.Parse(json), "", "", 0)
	return w.out.String()
}

// write takes the key of the value, or of its array, and the key of the object that it is in.
func (w *templateWriter) write(value gjson.Result, key, parentKey string, depth int) {
	if value.Type != gjson.JSON {
		w.writeScalar(value, key, parentKey)
		return
	}
	isArray, separator, closer := value.IsArray(), "", "}"
	if isArray {
		closer = "]"
	}
	w.out.WriteString(value.Raw[:1])
	for name, inner := range value.ForEach {
		w.out.WriteString(separator)
		w.startLine(depth+1, depth)
		if separator = ","; isArray {
			w.write(inner, key, parentKey, depth+1)
			continue
		}
		w.out.WriteString(escapeJSON(name.Raw) + ": ")
		w.write(inner, name.Str, key, depth+1)
	}
	if separator != "" {
		w.startLine(depth, depth)
	}
	w.out.WriteString(closer)
}

func (w *templateWriter) startLine(indent, depth int) {
	if w.isIndented && depth < maxIndentedDepth {
		w.out.WriteString("\n" + strings.Repeat("  ", indent))
	}
}

func (w *templateWriter) writeScalar(value gjson.Result, key, parentKey string) {
	template := ""
	if value.Type == gjson.Number {
		template = numberTemplate(value, key)
	} else if inside := w.stringTemplate(value.Str, key, parentKey); inside != "" {
		template = `"` + inside + `"`
	}
	if template == "" || w.placeholders == placeholder.MaxPlaceholders {
		w.out.WriteString(escapeJSON(value.Raw))
		return
	}
	w.placeholders++
	w.out.WriteString(template)
}

// stringTemplate returns a text with one placeholder that needs no escaping in JSON, or nothing if the text is to stay.
func (w *templateWriter) stringTemplate(text, key, parentKey string) string {
	_, timeErr := time.Parse(time.RFC3339, text)
	address, _ := netip.ParseAddr(text)
	switch {
	case text == "":
		return ""
	case len(text) == len(uuidPattern.FindString(text)) && text != w.eventID:
		return "{{uuid}}"
	case text == w.eventID && (idKeyPattern.MatchString(key) || uuidPattern.MatchString(text)):
		return "{{id}}"
	case timeErr == nil:
		return "{{now}}"
	case emailPattern.MatchString(text):
		return "{{email}}"
	case address.Is4():
		return "{{ip}}"
	case idKeyPattern.MatchString(key) && numberedPattern.MatchString(text):
		return textTemplate(text)
	case idKeyPattern.MatchString(key):
		return "{{uuid}}"
	}
	return templateForKey(key, parentKey)
}

func templateForKey(key, parentKey string) string {
	switch name := strings.NewReplacer("_", "", "-", "").Replace(strings.ToLower(key)); name {
	case "firstname", "lastname", "username", "email", "phone", "company", "street", "city":
		return "{{" + name + "}}"
	case "fullname", "customername":
		return "{{name}}"
	case "name":
		if personPattern.MatchString(parentKey) {
			return "{{name}}"
		}
	}
	return ""
}

// numberTemplate gives an integer for an integer. It returns nothing if the number is to stay.
func numberTemplate(value gjson.Result, key string) string {
	const digitsOfMillis = 13
	isWhole := strings.Trim(value.Raw, "0123456789") == ""
	switch {
	case isWhole && len(value.Raw) == digitsOfMillis && timeKeyPattern.MatchString(key):
		return "{{millis}}"
	case isWhole && idKeyPattern.MatchString(key):
		return sameDigits(min(len(value.Raw), 15))
	case !moneyKeyPattern.MatchString(key) || value.Num < 1 || value.Num > 1e12:
		return ""
	case isWhole:
		return fmt.Sprintf("{{int %d %d}}", (value.Int()+1)/2, 2*value.Int())
	}
	return fmt.Sprintf("{{decimal %.2f %.2f}}", value.Num/2, 2*value.Num)
}

func sameDigits(digits int) string {
	return "{{int 1" + strings.Repeat("0", digits-1) + " " + strings.Repeat("9", digits) + "}}"
}

// textTemplate replaces the UUIDs in a text, or the number in one such as order-1042.
func textTemplate(text string) string {
	if parts := numberedPattern.FindStringSubmatch(text); parts != nil {
		return parts[1] + sameDigits(len(parts[2]))
	}
	return uuidPattern.ReplaceAllString(escapeBraces(text), "{{uuid}}")
}
