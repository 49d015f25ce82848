package aggregate

import (
	"cmp"
	"encoding/binary"
	"math"
	"math/big"
	"strconv"
	"strings"

	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
)

// accumulator computes one measure for all groups, which are numbered from 0 on.
type accumulator interface {
	// add takes the events of a block, with their values of the measure's field.
	add(members []member, values fieldValues)
	// rank returns the measure of a group well enough to sort by, or -Inf if it has none. Nothing may be added after it.
	rank(group int) float64
	// text returns the measure as a JSON number, or an empty text if the group has none.
	text(group int) string
	bytes() int
}

// member says that the event or the element in a row belongs to a group.
type member struct{ row, group int32 }

// fieldValues has a field's values in a block, and each of them as a number if a measure needs that.
type fieldValues struct {
	*reader.Coded
	numbers []number
	// hashes are those of the values' canonical texts, if a measure needs them.
	hashes []uint64
}

// each visits each value of each member.
func (v fieldValues) each(members []member, visit func(group int, code int32)) {
	var codes []int32
	for _, m := range members {
		if code, isOnly := v.Only(int(m.row)); !isOnly {
			codes = v.Append(codes[:0], int(m.row))
			for _, code := range codes {
				visit(int(m.group), code)
			}
		} else if code >= 0 {
			visit(int(m.group), code)
		}
	}
}

// byGroup is a list that grows to any group that is asked for.
type byGroup[T any] struct{ List[T] }

func (l *byGroup[T]) of(group int) *T {
	for l.Len() <= group {
		l.Add(*new(T))
	}
	return l.At(group)
}

type counts struct{ byGroup[int64] }

func (c *counts) add(members []member, _ fieldValues) {
	for _, m := range members {
		if m.row < reader.FirstElement {
			*c.of(int(m.group))++
		}
	}
}

func (c *counts) rank(group int) float64 { return float64(*c.of(group)) }
func (c *counts) text(group int) string  { return strconv.FormatInt(*c.of(group), 10) }
func (c *counts) bytes() int             { return c.Bytes() }

type distinctCounts struct {
	counts
	// seen has the values, each followed by its group in four bytes.
	seen Texts
}

//nolint:gosec // Groups are far fewer than 2^31.
func (d *distinctCounts) add(members []member, values fieldValues) {
	lastGroups := make([]int32, len(values.Values)) // This spares most repeated look-ups within the block.
	var pair []byte
	values.each(members, func(group int, code int32) {
		if int(lastGroups[code]) == group+1 {
			return
		}
		lastGroups[code] = int32(group + 1)
		pair = binary.LittleEndian.AppendUint32(append(pair[:0], values.Values[code].CanonicalText()...), uint32(group))
		if known := d.seen.Len(); addText(&d.seen, pair, values.hashes[code]+spread*uint64(group)) == known {
			*d.of(group)++
		}
	})
}

func (d *distinctCounts) bytes() int { return d.Bytes() + d.seen.Bytes() }

// sums adds in decimal, so that 0.1 and 0.2 give 0.3.
type sums struct {
	byGroup[sum]
	isAverage bool
	// overflow has the part of a group's sum that does not fit in a decimal.
	overflow map[int]*big.Rat
}

type sum struct {
	total decimal
	count int64
}

func (s *sums) add(members []member, values fieldValues) {
	values.each(members, func(group int, code int32) {
		n := &values.numbers[code]
		if !n.isNumber {
			return
		}
		current := s.of(group)
		current.count++
		if total, fits := current.total.plus(n.exact()); fits && n.fits {
			current.total = total
			return
		}
		if s.overflow == nil {
			s.overflow = map[int]*big.Rat{}
		}
		added, _ := new(big.Rat).SetString(query.CanonicalNumber(values.Values[code].Text()))
		s.overflow[group], current.total = added.Add(added, s.rational(group)), decimal{}
	})
}

func (s *sums) rational(group int) *big.Rat {
	total := s.of(group).total.rational()
	if overflow := s.overflow[group]; overflow != nil {
		total.Add(total, overflow)
	}
	return total
}

func (s *sums) rank(group int) float64 {
	current, divisor := s.of(group), int64(1)
	if current.count == 0 {
		return math.Inf(-1)
	}
	if s.isAverage {
		divisor = current.count
	}
	if s.overflow[group] == nil {
		return float64(current.total.units) / (math.Pow10(int(current.total.scale)) * float64(divisor))
	}
	rank, _ := new(big.Rat).Quo(s.rational(group), big.NewRat(divisor, 1)).Float64()
	return min(max(rank, -math.MaxFloat64), math.MaxFloat64)
}

func (s *sums) text(group int) string {
	switch {
	case s.of(group).count == 0:
		return ""
	case s.isAverage:
		return formatFloat(s.rank(group))
	}
	total := s.rational(group)
	digits, _ := total.FloatPrec()
	return query.CanonicalNumber(total.FloatString(digits))
}

func (s *sums) bytes() int { return s.Bytes() + 256*len(s.overflow) }

type extremes struct {
	byGroup[extreme]
	isMaximum bool
	textBytes int
}

// extreme is a group's least or greatest number so far. Its text is empty if there is none.
type extreme struct {
	approximation float64
	text          string
}

func (e *extremes) add(members []member, values fieldValues) {
	values.each(members, func(group int, code int32) {
		n, best := values.numbers[code], e.of(group)
		order := cmp.Compare(n.approximation, best.approximation)
		if !n.isNumber || best.text != "" && order != 0 && (order > 0) != e.isMaximum {
			return
		}
		text := values.Values[code].Text()
		if best.text != "" && order == 0 { // A float64 cannot tell large whole numbers apart.
			if order = query.CompareNumbers(text, best.text); order == 0 || (order > 0) != e.isMaximum {
				return
			}
		}
		e.textBytes += len(text) - len(best.text)
		*best = extreme{n.approximation, strings.Clone(text)}
	})
}

func (e *extremes) rank(group int) float64 {
	if e.of(group).text == "" {
		return math.Inf(-1)
	}
	return e.of(group).approximation
}

func (e *extremes) text(group int) string {
	switch best := e.of(group); {
	case best.text == "":
		return ""
	case best.approximation == 0:
		return "0"
	default:
		return query.CanonicalNumber(best.text)
	}
}

func (e *extremes) bytes() int { return e.Bytes() + e.textBytes }

type percentiles struct {
	counted Percentiles
	percent float64
	ranks   Ranks
}

func (p *percentiles) add(members []member, values fieldValues) {
	values.each(members, func(group int, code int32) {
		if n := &values.numbers[code]; n.isNumber {
			p.counted.Add(group, n.approximation)
		}
	})
}

func (p *percentiles) rank(group int) float64 {
	if p.ranks == nil {
		p.ranks = p.counted.Sorted()
	}
	if value, exists := p.ranks.Percentile(group, p.percent); exists {
		return value
	}
	return math.Inf(-1)
}

func (p *percentiles) text(group int) string {
	if value := p.rank(group); !math.IsInf(value, -1) {
		return formatFloat(value)
	}
	return ""
}

func (p *percentiles) bytes() int { return p.counted.Bytes() }
