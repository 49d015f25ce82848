package catalog

import (
	"context"
	"fmt"
	"regexp"

	"github.com/cespare/xxhash/v2"

	"cloudevent-player/internal/event"
)

// AsyncAPI is an AsyncAPI 3 document with a channel, an operation and a message for each type, all under the same key.
type AsyncAPI struct {
	Version    string               `json:"asyncapi"`
	Info       Info                 `json:"info"`
	Channels   map[string]channel   `json:"channels"`
	Operations map[string]operation `json:"operations"`
	Components components           `json:"components"`
	// TooMany says that there are further types.
	TooMany bool `json:"x-too-many-types,omitempty"`
}

// Info names an AsyncAPI document.
type Info struct {
	Title       string `json:"title"`
	Version     string `json:"version"`
	Description string `json:"description"`
}

type reference struct {
	To string `json:"$ref"`
}

// channel has no address, since a type does not say where its events travel.
type channel struct {
	Title    string               `json:"title"`
	Messages map[string]reference `json:"messages"`
}

type operation struct {
	Action   string      `json:"action"`
	Channel  reference   `json:"channel"`
	Messages []reference `json:"messages"`
}

type components struct {
	Messages map[string]message `json:"messages"`
}

type message struct {
	Name           string   `json:"name"`
	ContentType    string   `json:"contentType,omitempty"`
	Payload        *Schema  `json:"payload"`
	Sources        []string `json:"x-sources"`
	TooManySources bool     `json:"x-too-many-sources,omitempty"`
}

// AsyncAPI describes all types of the selected events, as an application that receives them.
func (s Selection) AsyncAPI(ctx context.Context, title, version string) (AsyncAPI, error) {
	s, err := s.Fixed(ctx)
	if err != nil {
		return AsyncAPI{}, err
	}
	list, err := s.Types(ctx)
	if err != nil {
		return AsyncAPI{}, err
	}
	shapes, err := s.Shapes(ctx, list.Types)
	document := AsyncAPI{
		Version: "3.0.0", TooMany: list.TooMany,
		Info: Info{title, version, "Inferred from the stored events. A message's name is a CloudEvent's type, and its payload " +
			"is the event's data."},
		Channels: map[string]channel{}, Operations: map[string]operation{}, Components: components{map[string]message{}},
	}
	if list.TooMany {
		document.Info.Description += " There are too many types, so only those that were seen last are described."
	}
	keys := keysOf(list.Types)
	for i, described := range list.Types {
		if shape := shapes[described.Name]; shape != nil { // Its events may have been deleted meanwhile.
			document.add(keys[i], described, shape)
		}
	}
	return document, err
}

func (d *AsyncAPI) add(key string, described Type, shape *Shape) {
	d.Components.Messages[key] = message{
		Name: described.Name, ContentType: shape.contentType, Payload: shape.data.root.schema(),
		Sources: described.Sources, TooManySources: described.TooManySources,
	}
	d.Channels[key] = channel{described.Name, map[string]reference{key: {"#/components/messages/" + key}}}
	d.Operations[key] = operation{
		Action: "receive", Channel: reference{"#/channels/" + key}, Messages: []reference{{"#/channels/" + key + "/messages/" + key}},
	}
}

const maxKeyBytes = 200

var notInKey = regexp.MustCompile(`[^\w.-]+`)

// keysOf returns a distinct key for each type. A type that is a valid key is its own. Any other gets a hash of its name,
// so that its key does not depend on which other types there are.
func keysOf(types []Type) []string {
	keys, isTaken := make([]string, len(types)), map[string]bool{}
	for i, named := range types {
		if named.Name != "" && len(named.Name) <= maxKeyBytes && !notInKey.MatchString(named.Name) {
			keys[i], isTaken[named.Name] = named.Name, true
		}
	}
	for i, named := range types {
		if keys[i] != "" {
			continue
		}
		key := fmt.Sprintf("%s-%08x", notInKey.ReplaceAllString(event.Prefix(named.Name, maxKeyBytes), "_"),
			xxhash.Sum64String(named.Name)>>32)
		for isTaken[key] {
			key += "_"
		}
		keys[i], isTaken[key] = key, true
	}
	return keys
}
