package aggregate

import (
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

// number is a value that has been read as a number. A block has thousands, so it is small and has no pointer.
type number struct {
	approximation float64
	// units and scale are those of the exact decimal, if the number fits in one.
	units          int64
	scale          int32
	isNumber, fits bool
}

func (n number) exact() decimal { return decimal{n.units, n.scale} }

// parseNumber takes what a filter compares as a number, which includes one in a string, within the range of a float64.
func parseNumber(value query.Value) number {
	text := value.Text()
	exact, fits := parsePlain(text)
	if fits && exact.units < 1<<53 && exact.units > -1<<53 {
		// Both operands are exact, so the quotient is the nearest float64.
		return number{float64(exact.units) / math.Pow10(int(exact.scale)), exact.units, exact.scale, true, true}
	}
	if !query.IsNumber(text) {
		return number{}
	}
	approximation := query.Approximate(text)
	switch {
	case math.IsNaN(approximation) || math.IsInf(approximation, 0):
		return number{}
	case approximation == 0:
		return number{isNumber: true, fits: true}
	case !fits:
		exact, fits = parsePlain(query.CanonicalNumber(text))
	}
	return number{approximation, exact.units, exact.scale, true, fits}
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

func formatFloat(value float64) string {
	return query.CanonicalNumber(strconv.FormatFloat(value, 'e', -1, 64))
}
