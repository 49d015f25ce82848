package query

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
)

// typedValue is where a query has a value, and how that was read.
type typedValue struct {
	span
	pieces   pattern
	isRegexp bool
}

// Fill puts values between the parts of a query, of which there is one more. Whatever characters a value has, it is taken
// literally, as the whole or a part of the value of a term.
func Fill(parts, values []string) (string, error) {
	// The parser finds the place of each value, for which a number stands in. A number is valid after every operator.
	const standInPrefix = "7390518264013957"
	query := parts[0]
	var literally, inRegexp []string
	for i, value := range values {
		standIn := fmt.Sprintf("%s%04d", standInPrefix, i)
		query += standIn + parts[i+1]
		literally = append(literally, standIn, value)
		inRegexp = append(inRegexp, standIn, strings.ReplaceAll(regexp.QuoteMeta(value), `"`, `\"`))
	}
	parsed, err := Parse(query)
	if mistake, ok := errors.AsType[*Mistake](err); ok {
		return "", errors.New(mistake.Cause) // Its position would count the stand-ins.
	}
	if err := parsed.CheckStrictly(); err != nil {
		return "", errors.New(regexp.MustCompile(standInPrefix+`\d{4}`).ReplaceAllString(err.Error(), "…"))
	}
	var filled strings.Builder
	end, found := 0, 0
	for _, value := range parsed.values {
		typed := query[value.start:value.end]
		if !strings.Contains(typed, standInPrefix) {
			continue
		}
		filled.WriteString(query[end:value.start])
		end, found = value.end, found+strings.Count(typed, standInPrefix)
		if value.isRegexp {
			filled.WriteString(`"` + strings.NewReplacer(inRegexp...).Replace(regexpSource(typed)) + `"`)
			continue
		}
		pieces := make(pattern, len(value.pieces))
		for i, piece := range value.pieces {
			pieces[i] = strings.NewReplacer(literally...).Replace(piece)
		}
		filled.WriteString(pieces.quoted())
	}
	if found < len(values) {
		return "", errors.New("a placeholder can stand for a value, but not for a field")
	}
	return filled.String() + query[end:], nil
}
