package schema

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/rawjson"
)

const (
	// maxWeight bounds the values in the data. Each counts once for every level that it is nested in, as its path does.
	maxWeight = 1_000_000
	// bytesPerValue makes a long string count as several values, since it is read again at every level.
	bytesPerValue     = 256
	maxNumberBytes    = 1000
	maxExponentDigits = 3

	baseSteps    = 10_000
	stepsPerByte = 10
	maxSteps     = 500_000

	// maxPatternTime is the time for all patterns of one event that RE2 cannot run, or that are in its data.
	maxPatternTime      = time.Second
	maxDataPatternBytes = 10_000
)

var (
	errTooManyValues = errors.New("its data has too many values, or is nested too deeply")
	errHugeNumber    = errors.New("its data has a number with too many digits, or too large an exponent")
	errTooManySteps  = errors.New("the schema's alternatives take too many steps for this data")
	errHugePattern   = errors.New("its data has a regular expression of more than 10,000 bytes")
	errSlowPattern   = errors.New("a pattern in the schema takes too long for this data")
)

// checkSize refuses valid JSON that would take too much memory or time. The library computes with numbers exactly.
func checkSize(json string) error {
	depth, weight := 0, 0
	for i := 0; i < len(json) && weight <= maxWeight; i++ {
		switch c := json[i]; {
		case c == '"':
			end := rawjson.StringEnd(json, i)
			weight += depth * ((end - i) / bytesPerValue)
			i = end - 1
		case c == '[' || c == '{':
			depth++
			weight += depth
		case c == ']' || c == '}':
			depth--
		case c == ',':
			weight += depth
		case '0' <= c && c <= '9':
			length := len(json) - i - len(strings.TrimLeft(json[i:], "0123456789.eE+-"))
			if isHuge(json[i : i+length]) {
				return errHugeNumber
			}
			i += length - 1
		}
	}
	if weight > maxWeight {
		return errTooManyValues
	}
	return nil
}

func isHuge(number string) bool {
	e := strings.IndexAny(number, "eE")
	return len(number) > maxNumberBytes || e >= 0 && len(strings.TrimLeft(number[e+1:], "+-0")) > maxExponentDigits
}

// budget ends a check that takes too long. With a recursive schema that has alternatives, the work can double with each
// level of the data. The library cannot be cancelled, so the budget panics from inside it, and run recovers.
type budget struct {
	stepsLeft       int
	patternTimeLeft time.Duration
	exceeded        error
	isRunning       bool
}

func (b *budget) run(dataBytes int, validate func() error) error {
	*b = budget{stepsLeft: min(maxSteps, baseSteps+stepsPerByte*dataBytes), patternTimeLeft: maxPatternTime, isRunning: true}
	err := fault.CatchPanic(validate)
	b.isRunning = false
	if b.exceeded != nil {
		return b.exceeded
	}
	return err
}

func (b *budget) abort(reason error) {
	b.exceeded = reason
	panic(reason)
}

// branchingKeywords can apply more than one schema to the same value.
var branchingKeywords = []string{
	"allOf", "anyOf", "oneOf", "not", "if", "contains", "dependencies", "dependentSchemas", "patternProperties",
	"$dynamicRef", "$recursiveRef",
}

func (b *budget) attachTo(compiler *jsonschema.Compiler) {
	compiler.UseRegexpEngine(b.compilePattern)
	compiler.AssertVocabs()
	compiler.RegisterVocabulary(&jsonschema.Vocabulary{
		URL: "urn:cloudevent-player:budget",
		Compile: func(_ *jsonschema.CompilerContext, schema object) (jsonschema.SchemaExt, error) {
			has := func(keyword string) bool { return schema[keyword] != nil }
			if slices.ContainsFunc(branchingKeywords, has) || has("$ref") && len(schema) > 1 {
				return b, nil
			}
			return nil, nil
		},
	})
}

// Validate implements jsonschema.SchemaExt. The library calls it each time that it applies a branching schema.
func (b *budget) Validate(*jsonschema.ValidatorContext, any) {
	if b.stepsLeft--; b.stepsLeft < 0 {
		b.abort(errTooManySteps)
	}
}

func (b *budget) spendPatternTime(start time.Time) {
	if b.patternTimeLeft -= time.Since(start); b.patternTimeLeft < 0 {
		b.abort(errSlowPattern)
	}
}
