package repair

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/rawjson"
)

// draft is an event that is being edited, and the message that will carry it.
type draft struct {
	event.Received
	message event.Message
	// isVerbatim means that the message starts as the one that came. isBare means that it has only a wrapped message's body.
	isVerbatim, isBare bool
}

func (d *draft) editData(edits []Edit, editDecoded EditDecoded) error {
	payload, err := editPayload(&d.Received, edits, editDecoded)
	switch {
	case err != nil:
		return err
	case d.Mode == event.Binary:
		d.Received, d.message.Origin.BodyIsNull = d.WithBinaryBody(payload), false
		return nil
	}
	name, value := d.DataMember(payload)
	return d.editMember(name, Edit{Value: query.Value(value)})
}

func (d *draft) editAttribute(edit Edit) error {
	if d.isBare && edit.Value != "" {
		return fmt.Errorf("it is a plain message, which has no attributes; "+
			"to edit its body or its headers, set data.%s or header.<name>", edit.Field.Name)
	}
	if d.isBare {
		return nil
	}
	var names []string
	for attribute := range d.Attributes() {
		if isNamed, _ := edit.Field.Covers(query.Attribute(attribute.Name)); isNamed {
			names = append(names, attribute.Name)
		}
	}
	if names == nil && edit.Value != "" {
		names = []string{edit.Field.Name}
	}
	for _, name := range names {
		if err := d.editNamedAttribute(name, edit); err != nil {
			return err
		}
	}
	return nil
}

func (d *draft) editNamedAttribute(name string, edit Edit) error {
	body := d.Raw()
	if err := d.editMember(name, edit); err != nil {
		return err
	}
	if name == "datacontenttype" && d.Mode == event.Binary {
		// The type decides how the JSON holds the body, and the request's old type must not be restored.
		d.Received = d.WithBinaryBody(body)
		d.Request = ""
	}
	switch {
	case !d.isVerbatim, d.Mode != event.Binary && !d.message.RepeatsAttribute(name):
		return nil
	case edit.Value == "":
		d.message.RemoveAttribute(name)
		return nil
	}
	return d.message.SetAttribute(name, edit.Value.Text())
}

// editMember edits the event's JSON, and also the bytes that came if those are what is sent.
func (d *draft) editMember(name string, edit Edit) error {
	path := []query.Step{{Key: name}}
	edited, _ := edit.applyTo(d.JSON, path)
	d.Event = event.Parse(edited)
	if !d.isVerbatim || d.Mode == event.Binary || d.Original == "" || d.HasEncodedEnvelope() {
		return nil
	}
	json := rawjson.Trim(d.Original)
	if !rawjson.Valid(json) {
		return errors.New("its message is not JSON in UTF-8; choose the mode structured")
	}
	before, after, _ := strings.Cut(d.Original, json)
	edited, _ = edit.applyTo(json, path)
	d.Original = before + edited + after
	return nil
}

// editMessage edits the key or the headers.
func (d *draft) editMessage(edit Edit) {
	m := &d.message
	switch {
	case edit.Field.Place == query.InRecord:
		m.Origin.Key, m.Origin.Partition = nil, nil // The partition belonged to the old key.
		if edit.Value.Kind() != query.Null {
			m.Origin.Key = new(edit.Value.Text())
		}
	case edit.Value == "":
		m.Headers = slices.DeleteFunc(slices.Clone(m.Headers), edit.namesHeader)
	default:
		m.SetHeader(edit.header(), edit.namesHeader)
	}
}
