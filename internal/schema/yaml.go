package schema

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/big"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"

	"cloudevent-player/internal/textfile"
)

// These are the scalars of YAML 1.2's core schema. The library also follows YAML 1.1, in which 010 is 8, and rounds numbers.
var (
	yamlDecimal   = regexp.MustCompile(`^(?:\+|(-))?(?:([0-9]+)(?:\.([0-9]*))?|\.([0-9]+))([eE][-+]?[0-9]+)?$`)
	yamlOtherBase = regexp.MustCompile(`^(?:0o[0-7]+|0x[[:xdigit:]]+)$`)
	yamlNotFinite = regexp.MustCompile(`^(?:[-+]?\.(?:inf|Inf|INF)|\.(?:nan|NaN|NAN))$`)
)

func parseYAML(text string) (any, error) {
	decoder := yaml.NewDecoder(strings.NewReader(textfile.ForYAML(text)))
	var root yaml.Node
	if err := decoder.Decode(&root); errors.Is(err, io.EOF) {
		return nil, errEmptyFile
	} else if err != nil {
		return nil, err
	}
	var extraDocument any
	if err := decoder.Decode(&extraDocument); extraDocument != nil || err != nil && !errors.Is(err, io.EOF) {
		return nil, errors.New("the file has more than one YAML document; give each schema its own file")
	}
	keepKeysAsText(&root)
	var document *yamlValue
	err := root.Decode(&document)
	return document.asJSON(), err
}

// keepKeysAsText stops YAML from reading a key such as 200 or null as something that JSON does not have.
func keepKeysAsText(node *yaml.Node) {
	for i, child := range node.Content {
		if node.Kind == yaml.MappingNode && i%2 == 0 && child.Kind == yaml.ScalarNode && child.Tag != "!!merge" {
			child.Tag = "!!str"
		}
		keepKeysAsText(child)
	}
}

// yamlValue decodes YAML into what parseJSON would give. The library leaves the pointer nil for null.
type yamlValue struct{ value any }

func (v *yamlValue) asJSON() any {
	if v == nil {
		return nil
	}
	return v.value
}

// UnmarshalYAML has the signature that keeps the library's decoder, and with it the limits on aliases.
func (v *yamlValue) UnmarshalYAML(decode func(any) error) (err error) {
	var found yamlNode
	if err := decode(&found); err != nil {
		return err
	}
	switch found.node.Kind {
	case yaml.MappingNode:
		var members map[string]*yamlValue
		err = decode(&members)
		converted := make(object, len(members))
		for key, member := range members {
			converted[key] = member.asJSON()
		}
		v.value = converted
	case yaml.SequenceNode:
		var elements []*yamlValue
		err = decode(&elements)
		converted := make([]any, len(elements))
		for i, element := range elements {
			converted[i] = element.asJSON()
		}
		v.value = converted
	default:
		v.value, err = yamlScalar(found.node)
	}
	return err
}

type yamlNode struct{ node *yaml.Node }

func (n *yamlNode) UnmarshalYAML(node *yaml.Node) error {
	n.node = node
	return nil
}

func yamlScalar(node *yaml.Node) (any, error) {
	text := node.Value
	if isPlain := node.Style == 0; !isPlain && node.Tag != "!!int" && node.Tag != "!!float" && node.Tag != "!!bool" {
		return text, nil
	}
	switch text {
	case "true", "True", "TRUE":
		return true, nil
	case "false", "False", "FALSE":
		return false, nil
	}
	if parts := yamlDecimal.FindStringSubmatch(text); parts != nil {
		sign, whole, fraction, exponent := parts[1], strings.TrimLeft(parts[2], "0"), parts[3]+parts[4], parts[5]
		return json.Number(sign + cmp.Or(whole, "0") + strings.TrimSuffix("."+fraction, ".") + exponent), nil
	}
	if yamlOtherBase.MatchString(text) {
		number, _ := new(big.Int).SetString(text, 0)
		return json.Number(number.String()), nil
	}
	if yamlNotFinite.MatchString(text) {
		return nil, fmt.Errorf("line %d: JSON has no number %s", node.Line, text)
	}
	return text, nil
}
