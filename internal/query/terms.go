package query

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"regexp/syntax"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"cloudevent-player/internal/event"
)

// maxRegexpSize bounds the instructions of a regular expression, and so the time that it takes for each byte.
const maxRegexpSize = 2000

// Keywords returns the terms that take no value.
func Keywords() []string {
	return []string{"is:warned", isInvalid, "is:duplicate", "is:generated", "is:mine", isUndecoded}
}

const isInvalid = "is:invalid"

// IsDuplicate returns the term is:duplicate.
func IsDuplicate() Expr { return keywordTest("is:duplicate") }

// keywordTest returns nil for a word that is none of the Keywords.
func keywordTest(word string) *Test {
	test := &Test{Field: Attribute(event.TaskExtension), spelling: word, hasNoValue: true}
	switch word {
	case "is:warned":
		test.Field = RecordField(Warnings)
		test.Passes = func(Value, *Env) bool { return true }
	case isInvalid:
		test.Field = RecordField(Invalid)
		test.Passes = func(Value, *Env) bool { return true }
	case isUndecoded:
		test.Field = RecordField(Undecoded)
		test.Passes = func(Value, *Env) bool { return true }
	case "is:duplicate":
		test.Field, test.ChangesWithRetention = RecordField(DuplicateOf), true
		test.Passes = isStillStored
	case "is:generated":
		test.Passes = func(task Value, _ *Env) bool { return task.Text() != "" }
	case "is:mine":
		test.Passes = func(task Value, env *Env) bool { return event.IsTaskOwner(task.Text(), env.CallerID) }
	default:
		return nil
	}
	return test
}

func isStillStored(earlierCopy Value, env *Env) bool {
	seq, _ := strconv.ParseInt(string(earlierCopy), 10, 64)
	if seq < env.Oldest {
		return false
	}
	env.EarliestCopy = min(cmp.Or(env.EarliestCopy, seq), seq)
	return true
}

func hasTest(field Field) *Test {
	isNotNull := func(value Value, _ *Env) bool { return value.Kind() != Null }
	return &Test{Field: field, spelling: "has:" + field.String(), Passes: isNotNull, hasNoValue: true}
}

// matchTest compares values as text, in which * stands for any characters. A JSON number is compared as a number.
func matchTest(field Field, wanted pattern) Expr {
	// For these three, an absent attribute and an empty one are the same: "" matches both, and a wildcard neither.
	emptyIsAbsent := field.Place == InAttributes && !field.afterExt &&
		slices.Contains([]string{"type", "source", "subject"}, field.Name)
	if emptyIsAbsent && len(wanted) == 1 && wanted[0] == "" {
		return Not{matchTest(field, pattern{"", ""})}
	}
	if field.Place == InRecord && field.Name == Trace { // Trace ids are kept in lower case.
		wanted = slices.Clone(wanted)
		for i := range wanted {
			wanted[i] = strings.ToLower(wanted[i])
		}
	}
	test := &Test{Field: field, Needle: wanted.needle(), spelling: field.String() + ":" + wanted.String()}
	if len(wanted) == 1 {
		test.Equals = &wanted[0]
	}
	if len(wanted) == 1 && IsNumber(wanted[0]) {
		test.Number = CanonicalNumber(wanted[0])
	}
	test.Passes = func(value Value, _ *Env) bool {
		if test.Number != "" && value.Kind() == Number {
			return value.CanonicalText() == test.Number
		}
		if value.IsContainer() { // It has no text, so only a lone wildcard finds it.
			return len(wanted) > 1 && wanted.matches("")
		}
		text := value.Text()
		return wanted.matches(text) && (text != "" || !emptyIsAbsent)
	}
	return test
}

// comparisonTest takes the operators <, <=, > and >=.
func comparisonTest(field Field, operator, bound string) (*Test, error) {
	passes := func(order int) bool {
		return order < 0 && operator[0] == '<' || order > 0 && operator[0] == '>' || order == 0 && len(operator) == 2
	}
	test := &Test{Field: field, spelling: field.String() + ":" + operator + bound}
	if IsNumber(bound) {
		test.IsThreshold = true
		test.Passes = func(value Value, _ *Env) bool {
			text := value.Text()
			return IsNumber(text) && passes(CompareNumbers(text, bound))
		}
		return test, nil
	}
	boundTime, isTime := ParseTime(bound)
	if !isTime {
		return nil, fmt.Errorf("%s compares with a number, or an RFC 3339 time such as 2026-03-01T09:30:00Z", operator)
	}
	test.Passes = func(value Value, _ *Env) bool {
		at, isTime := ParseTime(value.Text())
		return isTime && passes(at.Compare(boundTime))
	}
	return test, nil
}

// ParseTime reads an RFC 3339 time, in either letter case.
func ParseTime(text string) (at time.Time, ok bool) {
	if len(text) < len("2006-01-02T15:04:05Z") || text[4] != '-' {
		return at, false
	}
	at, err := time.Parse(time.RFC3339, strings.ToUpper(text))
	return at, err == nil
}

func regexpTest(field Field, source string) (*Test, error) {
	parsed, err := syntax.Parse(source, syntax.Perl)
	if err != nil {
		return nil, errors.New(strings.Replace(err.Error(), "error parsing regexp", "the regular expression is not valid RE2", 1))
	}
	program, err := syntax.Compile(parsed.Simplify())
	if err != nil || len(program.Inst) > maxRegexpSize {
		return nil, fmt.Errorf("the regular expression is larger than the limit of %d instructions", maxRegexpSize)
	}
	compiled, err := regexp.Compile(source)
	test := &Test{Field: field, spelling: field.String() + `:~"` + source + `"`}
	literal, isSlow := requiredLiteral(parsed), len(program.Inst) > 50
	test.Needle = pattern{"", literal, ""}.needle()
	test.Passes = func(value Value, env *Env) bool {
		const longText = 4 << 10
		switch text := value.Text(); {
		case value.IsContainer() || !strings.Contains(text, literal) || isSlow && !env.MayProceed():
			return false
		case len(text) > longText:
			return compiled.MatchReader(interruptible{strings.NewReader(text), env})
		default:
			return compiled.MatchString(text)
		}
	}
	return test, err
}

// requiredLiteral returns the longest text that every match is sure to contain, which may be empty.
func requiredLiteral(expression *syntax.Regexp) (longest string) {
	switch expression.Op {
	case syntax.OpLiteral:
		if expression.Flags&syntax.FoldCase == 0 {
			return string(expression.Rune)
		}
	case syntax.OpConcat, syntax.OpCapture, syntax.OpPlus:
		for _, part := range expression.Sub {
			if literal := requiredLiteral(part); len(literal) > len(longest) {
				longest = literal
			}
		}
	default:
	}
	return longest
}

// interruptible ends its text early if the work may not proceed.
type interruptible struct {
	text *strings.Reader
	env  *Env
}

func (i interruptible) ReadRune() (rune, int, error) {
	if i.text.Len()%256 < utf8.UTFMax && !i.env.MayProceed() {
		return 0, 0, io.EOF
	}
	return i.text.ReadRune()
}
