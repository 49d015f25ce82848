package aggregate

import (
	"cmp"
	"math"
	"math/big"
	"strconv"
	"strings"

	"cloudevent-player/internal/query"
)

// decimal is units / 10^scale.
type decimal struct {
	units int64
	scale int32
}

const maxScale = 18

// plus returns false if the sum does not fit.
func (d decimal) plus(other decimal) (decimal, bool) {
	if d.scale < other.scale {
		d, other = other, d
	}
	for ; other.scale < d.scale; other.scale++ {
		if other.units > math.MaxInt64/10 || other.units < math.MinInt64/10 {
			return d, false
		}
		other.units *= 10
	}
	sum := d.units + other.units
	return decimal{sum, d.scale}, (sum > d.units) == (other.units > 0)
}

func (d decimal) rational() *big.Rat { return big.NewRat(d.units, int64(math.Pow10(int(d.scale)))) }

func (d decimal) String() string {
	return query.CanonicalNumber(strconv.FormatInt(d.units, 10) + "e-" + strconv.Itoa(int(d.scale)))
}

// number is a value that has been read as a number. exact is set if it fits, and otherwise text.
type number struct {
	approximation  float64
	exact          decimal
	text           string
	isNumber, fits bool
}

// parseNumber takes what a filter compares as a number, which includes one in a string, within the range of a float64.
func parseNumber(value query.Value) (n number) {
	text := value.Text()
	if n.exact, n.fits = parsePlain(text); n.fits && n.exact.units < 1<<53 && n.exact.units > -1<<53 {
		// Both operands are exact, so the quotient is the nearest float64.
		n.approximation, n.isNumber = float64(n.exact.units)/math.Pow10(int(n.exact.scale)), true
		return n
	}
	if !query.IsNumber(text) {
		return number{}
	}
	n.approximation = query.Approximate(text)
	n.isNumber = !math.IsNaN(n.approximation) && !math.IsInf(n.approximation, 0)
	if n.approximation == 0 {
		return number{isNumber: true, fits: true}
	}
	if n.isNumber && !n.fits {
		n.text = strings.Clone(query.CanonicalNumber(text))
		n.exact, n.fits = parsePlain(n.text)
	}
	return n
}

// parsePlain reads digits with an optional minus sign and decimal point.
func parsePlain(text string) (d decimal, ok bool) {
	digits, isNegative := strings.CutPrefix(text, "-")
	hasPoint := false
	for i := range len(digits) {
		switch digit := digits[i] - '0'; {
		case digits[i] == '.' && !hasPoint && i < len(digits)-1:
			hasPoint = true
		case digit > 9 || d.units > (math.MaxInt64-9)/10:
			return decimal{}, false
		case hasPoint:
			d = decimal{10*d.units + int64(digit), d.scale + 1}
		default:
			d.units = 10*d.units + int64(digit)
		}
	}
	if isNegative {
		d.units = -d.units
	}
	return d, digits != "" && d.scale <= maxScale
}

// isLess is exact also for whole numbers that a float64 cannot tell apart.
func (n number) isLess(other number) bool {
	if n.approximation != other.approximation || n == other {
		return n.approximation < other.approximation
	}
	return query.CompareNumbers(n.String(), other.String()) < 0
}

func (n number) String() string {
	if n.fits {
		return n.exact.String()
	}
	return cmp.Or(n.text, formatFloat(n.approximation))
}

func formatFloat(value float64) string {
	return query.CanonicalNumber(strconv.FormatFloat(value, 'e', -1, 64))
}
