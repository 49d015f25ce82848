// Package corpus generates events like those of a real shop: random ids, trace context, skewed types and customers,
// and sizes from 0.4 to 2 KB. They compress far less than copies of one sample, and fill an index far more.
package corpus

import (
	"encoding/binary"
	"encoding/hex"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"time"
)

// The number of different words and customers.
const (
	WordCount     = 20_000
	CustomerCount = 50_000
)

const (
	tenantCount   = 40
	openOrders    = 200
	eventInterval = 7919 * time.Microsecond
)

// In each list that is used with skewed, the commonest value comes first.
var (
	syllables = strings.Fields("ba ce di fo gu ha je ki lo mu na pe qui ro su ta ve wi xo zu an el in or un st tr ch sh th")
	kinds     = strings.Fields(`order.placed order.confirmed order.changed order.cancelled
		payment.authorized payment.captured payment.declined payment.refunded
		parcel.packed parcel.shipped parcel.delayed parcel.delivered stock.reserved stock.released stock.low
		customer.registered customer.changed review.posted review.flagged invoice.issued invoice.overdue`)
	tiers      = []string{"basic", "silver", "gold"}
	regions    = []string{"eu", "us"}
	currencies = []string{"EUR", "USD", "GBP", "CHF"}
	statuses   = []string{"ok", "pending", "retrying", "failed"}
	firstTime  = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
)

// Generator makes the same events for the same seed. Only one goroutine at a time may use it.
type Generator struct {
	random    *rand.Rand
	words     []string
	customers []Customer
	// orders are the most recent ones, which new events are about.
	orders []Order
	count  int
}

// New returns a generator at its first event.
func New(seed uint64) *Generator {
	g := &Generator{random: rand.New(rand.NewPCG(seed, 0))} //nolint:gosec // it must be repeatable
	for range WordCount {
		var word strings.Builder
		for range 2 + g.random.IntN(3) {
			word.WriteString(g.oneOf(syllables))
		}
		g.words = append(g.words, word.String())
	}
	capitalize := func(word string) string { return strings.ToUpper(word[:1]) + word[1:] }
	for rank := range CustomerCount {
		first, last := g.oneOf(g.words), g.oneOf(g.words)
		g.customers = append(g.customers, Customer{
			ID: g.uuid(), Name: capitalize(first) + " " + capitalize(last), Email: first + "." + last + "@example.com",
			Tier: g.skewedOf(tiers), Rank: rank,
		})
	}
	return g
}

// Words returns the words of names, titles and notes, the commonest first.
func (g *Generator) Words() []string { return g.words }

// Next returns the next event.
func (g *Generator) Next() Event {
	if len(g.orders) < openOrders || g.random.Float64() < 0.2 {
		order := Order{ID: g.uuid(), TraceID: g.hexadecimal(2), Customer: &g.customers[g.skewed(CustomerCount)]}
		g.orders = append(g.orders[max(0, len(g.orders)-openOrders+1):], order)
	}
	kind := g.skewedOf(kinds)
	service, _, _ := strings.Cut(kind, ".")
	e := Event{
		ID: g.uuid(), Source: "/shop/" + service + "/" + g.oneOf(regions), Type: "com.shop." + kind,
		Time: firstTime.Add(time.Duration(g.count) * eventInterval), SpanID: g.hexadecimal(1),
		Tenant: "tenant-" + strconv.Itoa(g.skewed(tenantCount)), Order: g.orders[g.random.IntN(len(g.orders))],
		Cents: int(math.Round(100 * math.Exp(3.5+g.random.NormFloat64()))), Currency: g.skewedOf(currencies),
		Status: g.skewedOf(statuses),
	}
	switch service {
	case "order", "stock", "invoice":
		e.Items = make([]Item, 1+g.skewed(12))
		for i := range e.Items {
			e.Items[i] = Item{
				SKU: strings.ToUpper(g.skewedOf(g.words)[:3]) + "-" + strconv.Itoa(g.random.IntN(10_000)), Title: g.phrase(3),
				Quantity: 1 + g.random.IntN(5), Cents: 100 + g.random.IntN(19_901),
			}
		}
	case "review", "parcel":
		e.Note = g.phrase(5 + g.random.IntN(56))
	}
	g.count++
	return e
}

// skewed returns a number below limit. Half of the results are in the lowest eighth.
func (g *Generator) skewed(limit int) int {
	x := g.random.Float64()
	return int(float64(limit) * x * x * x)
}

func (g *Generator) skewedOf(values []string) string { return values[g.skewed(len(values))] }

func (g *Generator) oneOf(values []string) string { return values[g.random.IntN(len(values))] }

func (g *Generator) phrase(words int) string {
	text := make([]byte, 0, 1024)
	for range words {
		text = append(append(text, ' '), g.skewedOf(g.words)...)
	}
	return string(text[1:])
}

func (g *Generator) uuid() string {
	var id [IDLength]byte
	writeUUID(id[:], g.random.Uint64(), g.random.Uint64())
	return string(id[:])
}

// hexadecimal returns 16 random digits for each number.
func (g *Generator) hexadecimal(numbers int) string {
	bytes := make([]byte, 0, 16)
	for range numbers {
		bytes = binary.BigEndian.AppendUint64(bytes, g.random.Uint64())
	}
	return hex.EncodeToString(bytes)
}

func writeUUID(dst []byte, high, low uint64) {
	var bytes [16]byte
	binary.BigEndian.PutUint64(bytes[:], high)
	binary.BigEndian.PutUint64(bytes[8:], low)
	hex.Encode(dst, bytes[:4])
	hex.Encode(dst[9:], bytes[4:6])
	hex.Encode(dst[14:], bytes[6:8])
	hex.Encode(dst[19:], bytes[8:10])
	hex.Encode(dst[24:], bytes[10:])
	dst[8], dst[13], dst[18], dst[23] = '-', '-', '-', '-'
	// These are a UUID's version and variant.
	dst[14], dst[19] = '4', 'a'
}
