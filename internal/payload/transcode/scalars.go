package transcode

import (
	"encoding/base64"
	"errors"
	"math"
	"math/big"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/rawjson"
)

// maxDigits bounds a decimal's digits and its scale, since converting one takes more than linear time.
const maxDigits = 1000

// AppendText appends a string, which must be UTF-8.
func AppendText(dst []byte, text string) ([]byte, error) {
	if !utf8.ValidString(text) {
		return dst, ErrNotUTF8
	}
	return rawjson.AppendString(dst, text), nil
}

// AppendBytes appends bytes as a string in Base64.
func AppendBytes(dst, bytes []byte) []byte {
	return append(base64.StdEncoding.AppendEncode(append(dst, '"'), bytes), '"')
}

// BytesOf is the reverse of AppendBytes.
func BytesOf(value gjson.Result) ([]byte, error) {
	bytes, err := base64.StdEncoding.Strict().DecodeString(value.Str)
	if value.Type != gjson.String || err != nil {
		return nil, Mismatch("bytes in Base64", value)
	}
	return bytes, nil
}

// AppendFloat appends the shortest number that reads back the same. What JSON has no number for becomes a string.
func AppendFloat(dst []byte, number float64, bits int) []byte {
	switch size := math.Abs(number); {
	case math.IsNaN(number):
		return append(dst, `"NaN"`...)
	case math.IsInf(number, 1):
		return append(dst, `"Infinity"`...)
	case math.IsInf(number, -1):
		return append(dst, `"-Infinity"`...)
	case size != 0 && (size < 1e-6 || size >= 1e21):
		return strconv.AppendFloat(dst, number, 'e', -1, bits)
	}
	return strconv.AppendFloat(dst, number, 'f', -1, bits)
}

// FloatOf is the reverse of AppendFloat.
func FloatOf(value gjson.Result, bits int) (float64, error) {
	text := value.Raw
	if value.Str == "NaN" || value.Str == "Infinity" || value.Str == "-Infinity" {
		text = value.Str
	}
	number, err := strconv.ParseFloat(text, bits)
	if err != nil {
		return 0, Mismatch("a number of "+strconv.Itoa(bits)+" bits", value)
	}
	return number, nil
}

// AppendDecimal appends an exact number, given its digits as a big-endian two's complement and how many follow the point.
func AppendDecimal(dst, unscaled []byte, scale int) ([]byte, error) {
	if len(unscaled) > maxDigits*5/12 || scale > maxDigits || scale < -maxDigits {
		return dst, errors.New("the decimal has more than 1,000 digits")
	}
	number := new(big.Int).SetBytes(unscaled)
	if len(unscaled) > 0 && unscaled[0] >= 0x80 {
		number.Sub(new(big.Int).Lsh(big.NewInt(1), 8*uint(len(unscaled))), number)
		dst = append(dst, '-')
	}
	digits := number.String()
	switch {
	case scale > 0:
		digits = strings.Repeat("0", max(0, scale+1-len(digits))) + digits
		digits = digits[:len(digits)-scale] + "." + digits[len(digits)-scale:]
	case number.Sign() != 0:
		digits += strings.Repeat("0", -scale)
	}
	return append(dst, digits...), nil
}

// DecimalOf returns the digits of a JSON number, and how many of them follow the point.
func DecimalOf(value gjson.Result) (unscaled *big.Int, scale int, err error) {
	mantissa, exponent, hasExponent := strings.Cut(strings.ToLower(value.Raw), "e")
	whole, fraction, _ := strings.Cut(mantissa, ".")
	shift := 0
	if hasExponent {
		shift, err = strconv.Atoi(exponent)
	}
	if value.Type == gjson.Number && err == nil && len(mantissa) <= maxDigits+3 && shift <= maxDigits && shift >= -maxDigits {
		if unscaled, isNumber := new(big.Int).SetString(whole+fraction, 10); isNumber {
			return unscaled, len(fraction) - shift, nil
		}
	}
	return nil, 0, Mismatch("a number", value)
}

// Scaled returns a JSON number times ten to the power of scale, if that is a whole number.
func Scaled(value gjson.Result, scale int) (number *big.Int, isWhole bool) {
	number, given, err := DecimalOf(value)
	if err != nil || scale > maxDigits {
		return nil, false
	}
	factor := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(max(scale-given, given-scale))), nil)
	if scale >= given {
		return number.Mul(number, factor), true
	}
	_, rest := number.QuoRem(number, factor, new(big.Int))
	return number, rest.Sign() == 0
}

// IntOf returns a whole number that fits some bits. It takes 1.0 and 1e3 too.
func IntOf(value gjson.Result, bits int) (int64, error) {
	number, err := strconv.ParseInt(value.Raw, 10, bits)
	if err != nil {
		if whole, isWhole := Scaled(value, 0); isWhole {
			number, err = strconv.ParseInt(whole.String(), 10, bits)
		}
	}
	if err != nil {
		return 0, Mismatch("a whole number of "+strconv.Itoa(bits)+" bits", value)
	}
	return number, nil
}

// TwosComplement returns a number in big-endian order, in as few bytes as it needs and at least size.
func TwosComplement(number *big.Int, size int) []byte {
	if number.Sign() >= 0 {
		return number.FillBytes(make([]byte, max(size, number.BitLen()/8+1)))
	}
	bytes := TwosComplement(new(big.Int).Not(number), size)
	for i := range bytes {
		bytes[i] = ^bytes[i]
	}
	return bytes
}
