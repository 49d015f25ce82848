package query

import (
	"cmp"
	"math"
	"math/big"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
)

// maxExponentDigits keeps a comparison quick. A text with a longer exponent counts as no number.
const maxExponentDigits = 1000

// numberParts is a decimal number as it was written.
type numberParts struct {
	negative                  bool
	whole, fraction, exponent string
}

// splitNumber takes JSON's numbers, and also a plus sign and leading zeros, which numbers in strings often have.
func splitNumber(text string) (parts numberParts, ok bool) {
	cutSign := func() (sign string) {
		if text != "" && (text[0] == '-' || text[0] == '+') {
			sign, text = text[:1], text[1:]
		}
		return sign
	}
	cutDigits := func() (digits string) {
		end := 0
		for end < len(text) && text[end]-'0' <= 9 {
			end++
		}
		digits, text = text[:end], text[end:]
		return digits
	}
	parts.negative = cutSign() == "-"
	parts.whole = cutDigits()
	if len(text) > 1 && text[0] == '.' {
		text = text[1:]
		if parts.fraction = cutDigits(); parts.fraction == "" {
			return parts, false
		}
	}
	if text != "" && text[0]|0x20 == 'e' {
		text = text[1:]
		sign, digits := cutSign(), cutDigits()
		if digits == "" || len(digits) > maxExponentDigits {
			return parts, false
		}
		parts.exponent = sign + digits
	}
	return parts, text == "" && (parts.whole != "" || parts.fraction != "")
}

// IsNumber reports whether text is a decimal number.
func IsNumber(text string) bool {
	_, ok := splitNumber(text)
	return ok
}

// NumberJSON returns a number in a form that JSON allows.
func NumberJSON(number string) string {
	if gjson.Valid(number) {
		return number
	}
	parts, _ := splitNumber(number)
	text := cmp.Or(strings.TrimLeft(parts.whole, "0"), "0")
	if parts.negative {
		text = "-" + text
	}
	if parts.fraction != "" {
		text += "." + parts.fraction
	}
	if parts.exponent != "" {
		text += "e" + parts.exponent
	}
	return text
}

// maxPlainDigits is how far from the decimal point a canonical number goes before it gets an exponent.
const maxPlainDigits = 100

// CanonicalNumber writes a number without needless zeros, and without an exponent unless it is huge or tiny.
// Two numbers are equal if their canonical forms are. Any other text is returned as it is.
func CanonicalNumber(number string) string {
	parts, isNumber := splitNumber(number)
	if !isNumber || len(number) <= maxPlainDigits && number[0] != '+' && parts.isCanonical() {
		return number
	}
	sign, magnitude, digits := normalise(number)
	prefix := ""
	if sign < 0 {
		prefix = "-"
	}
	switch whole := int(magnitude.Int64()); {
	case sign == 0:
		return "0"
	case magnitude.CmpAbs(big.NewInt(maxPlainDigits)) > 0:
		return prefix + strings.TrimSuffix(digits[:1]+"."+digits[1:], ".") + "e" + magnitude.Sub(magnitude, big.NewInt(1)).String()
	case whole <= 0:
		return prefix + "0." + strings.Repeat("0", -whole) + digits
	case whole >= len(digits):
		return prefix + digits + strings.Repeat("0", whole-len(digits))
	default:
		return prefix + digits[:whole] + "." + digits[whole:]
	}
}

func (p numberParts) isCanonical() bool {
	isZero := p.whole == "0" && p.fraction == ""
	return p.exponent == "" && p.whole != "" && (p.whole[0] != '0' || p.whole == "0") && !strings.HasSuffix(p.fraction, "0") &&
		(!isZero || !p.negative)
}

// Approximate returns the nearest float64, or NaN for a number so long that the conversion could be wrong.
// Rounding keeps the order, so two numbers whose approximations differ compare as those do.
func Approximate(number string) float64 {
	if len(number) > 64 {
		return math.NaN()
	}
	approximation, _ := strconv.ParseFloat(number, 64) // Beyond the range it gives infinity.
	return approximation
}

// CompareNumbers compares two decimal numbers exactly, whatever their size.
func CompareNumbers(a, b string) int {
	switch x, y := Approximate(a), Approximate(b); {
	case x < y:
		return -1
	case x > y:
		return 1
	case a == b:
		return 0
	}
	signA, magnitudeA, digitsA := normalise(a)
	signB, magnitudeB, digitsB := normalise(b)
	if signA != signB {
		return cmp.Compare(signA, signB)
	}
	return signA * cmp.Or(magnitudeA.Cmp(magnitudeB), strings.Compare(digitsA, digitsB))
}

// normalise writes a number as sign × 0.digits × 10^magnitude, with no zero at either end of the digits.
func normalise(number string) (sign int, magnitude *big.Int, digits string) {
	parts, _ := splitNumber(number)
	digits = strings.TrimLeft(parts.whole+parts.fraction, "0")
	magnitude, _ = new(big.Int).SetString(cmp.Or(parts.exponent, "0"), 10)
	magnitude.Add(magnitude, big.NewInt(int64(len(digits)-len(parts.fraction))))
	switch digits = strings.TrimRight(digits, "0"); {
	case digits == "":
		return 0, magnitude, ""
	case parts.negative:
		return -1, magnitude, digits
	}
	return 1, magnitude, digits
}
