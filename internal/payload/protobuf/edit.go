package protobuf

import (
	"encoding/base64"
	"strings"

	"github.com/tidwall/gjson"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/reflect/protoreflect"

	"cloudevent-player/internal/rawjson"
)

// unknownPrefix starts the name of the member that has a message's unknown fields, in Base64. They are in its name, so that an
// edit that sets every value of the message leaves them alone.
const unknownPrefix = "@unknown:"

// Edit returns a payload with the changes that a function makes to its JSON. Each message in that JSON carries its unknown
// fields, since nothing else tells which item of an edited list was which.
func (m *Message) Edit(payload string, editJSON func(string) (string, error)) (string, error) {
	before, err := m.decode(payload, &decoder{showsUnknown: true, omitsUnset: true})
	if err != nil {
		return "", err
	}
	now, err := editJSON(before)
	if err != nil || now == before {
		return payload, err
	}
	bytes, err := m.edited([]byte(payload), edit{now: gjson.Parse(now), before: gjson.Parse(before)})
	return string(bytes), err
}

// addUnknown adds a member to the object that has just been written, if the message has unknown fields.
func (d *decoder) addUnknown(m *Message, parts occurrences) {
	var unknown []byte
	for _, part := range parts {
		for rest := d.bytes[part.start:part.end]; len(rest) > 0; {
			number, _, size := protowire.ConsumeField(rest) // Each field has been read once, so it is valid.
			if _, isKnown := m.byNumber[number]; !isKnown {
				unknown = append(unknown, rest[:size]...)
			}
			rest = rest[size:]
		}
	}
	if unknown == nil {
		return
	}
	if d.json = d.json[:len(d.json)-1]; d.json[len(d.json)-1] != '{' {
		d.json = append(d.json, ',')
	}
	d.json = append(rawjson.AppendString(d.json, unknownPrefix+base64.StdEncoding.EncodeToString(unknown)), ":null}"...)
}

// fillUnknown gives a message in a list the unknown fields of its own JSON, since it may have been paired with another item.
func fillUnknown(message protoreflect.Message, change edit) {
	if now := unknownIn(change.now); change.isInList && now != unknownIn(change.before) {
		bytes, _ := base64.StdEncoding.DecodeString(now)
		message.SetUnknown(bytes)
	}
}

func unknownIn(object gjson.Result) string {
	for key := range object.ForEach {
		if encoded, isUnknown := strings.CutPrefix(key.Str, unknownPrefix); isUnknown {
			return encoded
		}
	}
	return ""
}
