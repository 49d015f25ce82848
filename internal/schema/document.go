package schema

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/santhosh-tekuri/jsonschema/v6"
)

// object is a JSON object in the form that the validating library takes.
type object = map[string]any

var errEmptyFile = errors.New("the file is empty")

func parseJSON(text string) (any, error) {
	document, err := jsonschema.UnmarshalJSON(strings.NewReader(text))
	if syntax, isSyntax := errors.AsType[*json.SyntaxError](err); isSyntax {
		return nil, fmt.Errorf("line %d: %w", 1+strings.Count(text[:min(len(text), int(syntax.Offset))], "\n"), err)
	}
	return document, err
}

// checkNumbers refuses a number that the library cannot compute with. It would ignore the keyword, or panic.
func checkNumbers(value any) error {
	switch value := value.(type) {
	case json.Number:
		if isHuge(string(value)) {
			return fmt.Errorf("the number %.30s has too many digits, or too large an exponent", value)
		}
	case object:
		return checkNumbers(slices.Collect(maps.Values(value)))
	case []any:
		for _, element := range value {
			if err := checkNumbers(element); err != nil {
				return err
			}
		}
	}
	return nil
}

// capCounts lowers bounds that no data can reach, such as a maxLength of 2^63, which the library would read as negative.
func capCounts(schema object) {
	for _, counted := range []string{"Length", "Items", "Properties", "Contains"} {
		for _, keyword := range []string{"min" + counted, "max" + counted} {
			number, _ := schema[keyword].(json.Number)
			if count, _ := number.Float64(); count > math.MaxInt32 {
				schema[keyword] = json.Number(strconv.Itoa(math.MaxInt32))
			}
		}
	}
}
