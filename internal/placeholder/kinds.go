package placeholder

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/brianvoe/gofakeit/v7"
	"github.com/google/uuid"
)

// Moment is what the placeholders of one event have in common.
type Moment struct {
	Seq int
	ID  string
	Now time.Time
}

// value makes a placeholder's text.
type value func(Moment) string

// Kind is one of the fixed set of placeholders.
type Kind struct {
	// Example starts with the name.
	Example, Gives string

	// bare values that look like a number or a boolean are not quoted in JSON.
	bare  bool
	parse func(arguments []string) (value, error)
}

// Kinds returns the set.
func Kinds() []Kind {
	fake := func(made func() string) func([]string) (value, error) {
		return plain(func(Moment) string { return made() })
	}
	return []Kind{
		{"uuid", "A new UUID", false, fake(uuid.NewString)},
		{"id", "The event's own id", false, plain(func(m Moment) string { return m.ID })},
		{"seq", "The event's number in the task, from 1", true, plain(func(m Moment) string { return strconv.Itoa(m.Seq) })},
		{"now", "The time, in RFC 3339", false, plain(func(m Moment) string { return m.Now.UTC().Format(time.RFC3339Nano) })},
		{"millis", "Milliseconds since 1970", true, plain(func(m Moment) string { return strconv.FormatInt(m.Now.UnixMilli(), 10) })},
		{"int 1 100", "A whole number in the range", true, parseInt},
		{"decimal 5 99.9", "A number in the range, with two decimals or more", true, parseDecimal},
		{"bool", "true or false", true, fake(func() string { return strconv.FormatBool(gofakeit.Bool()) })},
		{`pick a b "c d"`, "One of the choices", true, parsePick},
		{"name", "A made-up full name", false, fake(gofakeit.Name)},
		{"firstname", "A first name", false, fake(gofakeit.FirstName)},
		{"lastname", "A last name", false, fake(gofakeit.LastName)},
		{"username", "A user name", false, fake(gofakeit.Username)},
		// A system under test may send real mail.
		{"email", "An address at example.com", false, fake(func() string { return mailbox() + "@example.com" })},
		{"phone", "A phone number", false, fake(gofakeit.Phone)},
		{"company", "A company", false, fake(gofakeit.Company)},
		{"street", "A street address", false, fake(gofakeit.Street)},
		{"city", "A city", false, fake(gofakeit.City)},
		{"country", "A country", false, fake(gofakeit.Country)},
		{"product", "A product", false, fake(gofakeit.ProductName)},
		{"word", "A noun", false, fake(gofakeit.Noun)},
		{"ip", "An IPv4 address", false, fake(gofakeit.IPv4Address)},
	}
}

func mailbox() string {
	return strings.Map(func(r rune) rune {
		if r = unicode.ToLower(r); r == '.' || r >= 'a' && r <= 'z' {
			return r
		}
		return -1
	}, gofakeit.FirstName()+"."+gofakeit.LastName())
}

func plain(made value) func([]string) (value, error) {
	return func(arguments []string) (value, error) {
		if len(arguments) > 0 {
			return nil, errors.New("takes nothing after its name")
		}
		return made, nil
	}
}

// parseRange keeps to what a float holds exactly.
func parseRange(arguments []string) (least, most float64, ok bool) {
	const largest = 1 << 53
	if len(arguments) != 2 {
		return 0, 0, false
	}
	least, leastErr := strconv.ParseFloat(arguments[0], 64)
	most, mostErr := strconv.ParseFloat(arguments[1], 64)
	return least, most, leastErr == nil && mostErr == nil && -largest < least && least <= most && most < largest
}

func parseInt(arguments []string) (value, error) {
	least, most, ok := parseRange(arguments)
	if !ok || least != math.Trunc(least) || most != math.Trunc(most) {
		return nil, errors.New("takes two whole numbers below 2^53, the lower first")
	}
	return func(Moment) string {
		return strconv.FormatInt(int64(least)+rand.Int64N(int64(most)-int64(least)+1), 10) //nolint:gosec // test data
	}, nil
}

func parseDecimal(arguments []string) (value, error) {
	least, most, ok := parseRange(arguments)
	if !ok {
		return nil, errors.New("takes two numbers, the lower first")
	}
	places := 2
	for _, bound := range []float64{least, most} {
		_, decimals, _ := strings.Cut(strconv.FormatFloat(bound, 'f', -1, 64), ".")
		places = max(places, len(decimals))
	}
	return func(Moment) string { return strconv.FormatFloat(gofakeit.Float64Range(least, most), 'f', places, 64) }, nil
}

func parsePick(arguments []string) (value, error) {
	if len(arguments) == 0 {
		return nil, errors.New("takes one or more choices")
	}
	choices := slices.Clone(arguments)
	return func(Moment) string { return gofakeit.RandomString(choices) }, nil
}
