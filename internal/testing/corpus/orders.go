package corpus

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"
)

// Orders generates the events of a shop's orders in their order of arrival. Unlike those of a Generator, they follow from each
// other. Some payments are tried again, some orders stop half way, and some events come late or twice. In the second third of the
// first hour, most orders in the EU are never paid.
type Orders struct {
	random *rand.Rand
	// clock is when the latest order was placed, in seconds.
	clock float64
	// pending has the events that are on their way, and due those that have arrived, the first one last.
	pending, due []arrivingEvent
}

type arrivingEvent struct {
	arrival float64
	json    string
}

const ordersPerSecond = 10

// NewOrders returns a generator whose events depend only on the seed.
func NewOrders(seed uint64) *Orders {
	return &Orders{random: rand.New(rand.NewPCG(seed, seed))} //nolint:gosec // sample data
}

// Next returns the next event as JSON.
func (o *Orders) Next() string {
	for len(o.due) == 0 {
		for range 1000 {
			o.placeOrder()
		}
		slices.SortStableFunc(o.pending, func(a, b arrivingEvent) int { return cmp.Compare(b.arrival, a.arrival) })
		arrived := slices.IndexFunc(o.pending, func(e arrivingEvent) bool { return e.arrival < o.clock })
		o.pending, o.due = o.pending[:arrived], slices.Clone(o.pending[arrived:])
	}
	next := o.due[len(o.due)-1]
	o.due = o.due[:len(o.due)-1]
	return next.json
}

// AppendBatch appends the next events as a JSON array.
func (o *Orders) AppendBatch(dst []byte, count int) []byte {
	for i := range count {
		dst = append(append(dst, "[,"[min(i, 1)]), o.Next()...)
	}
	return append(dst, ']')
}

func (o *Orders) happens(chance float64) bool { return o.random.Float64() < chance }

func (o *Orders) logNormal(mean, deviation float64) float64 {
	return math.Exp(mean + deviation*o.random.NormFloat64())
}

func (o *Orders) uuid() string {
	a, b := o.random.Uint64(), o.random.Uint64()
	return fmt.Sprintf("%08x-%04x-4%03x-a%03x-%012x", a>>32, a>>16&0xffff, a&0xfff, b>>52, b&(1<<48-1))
}

// shopOrder is what the events of one order share.
type shopOrder struct{ region, trace, members string }

func (o *Orders) placeOrder() {
	o.clock += o.random.ExpFloat64() / ordersPerSecond
	id, customer, side := o.uuid(), o.random.IntN(50_000), o.random.IntN(2)
	order := shopOrder{region: [...]string{"eu", "us"}[side], trace: fmt.Sprintf("%016x%016x", o.random.Uint64(), o.random.Uint64())}
	order.members = fmt.Sprintf(`"subject":"order/%s","tenant":"tenant-%d","data":{"order_id":"%[1]s","customer":{"id":"c-%[3]d",`+
		`"email":"customer%[3]d@example.com"},"amount":%.2f,"currency":%q}`,
		id, int(40*math.Pow(o.random.Float64(), 3)), customer, o.logNormal(3.5, 1), [...]string{"EUR", "USD"}[side])
	o.emit(order, "order", "placed", o.clock)
	o.emit(order, "stock", "reserved", o.clock+o.random.ExpFloat64()/2)
	if isInOutage := order.region == "eu" && o.clock >= 1200 && o.clock < 2400; isInOutage && o.happens(0.9) || o.happens(0.01) {
		return
	}
	at := o.clock + o.logNormal(0.5, 1)
	for attempt := 1; o.happens(0.12); attempt++ {
		o.emit(order, "payment", "declined", at)
		if attempt == 3 || o.happens(0.4) {
			o.emit(order, "order", "cancelled", at+o.random.ExpFloat64())
			return
		}
		at += o.logNormal(0.5, 1)
	}
	o.emit(order, "payment", "captured", at)
	o.emit(order, "invoice", "issued", at+5*o.random.ExpFloat64())
	for i, verb := range []string{"packed", "shipped"} {
		if o.happens(0.02) {
			return
		}
		at += o.logNormal(4+float64(i), 0.6)
		o.emit(order, "parcel", verb, at)
	}
}

func (o *Orders) emit(order shopOrder, service, verb string, at float64) {
	when := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC).Add(time.Duration(at*1e6) * time.Microsecond)
	if service == "parcel" && order.region == "us" {
		when = when.In(time.FixedZone("", -5*3600))
	}
	json := fmt.Sprintf(`{"specversion":"1.0","id":%q,"source":"/shop/%s/%s","type":"com.shop.%[2]s.%[4]s","time":%q,`+
		`"datacontenttype":"application/json","traceparent":"00-%s-%016x-01",%s}`,
		o.uuid(), service, order.region, verb, when.Format(time.RFC3339Nano), order.trace, o.random.Uint64(), order.members)
	for isSent := false; !isSent; isSent = !o.happens(0.002) {
		lag := o.random.ExpFloat64() / 20
		if o.happens(0.02) {
			lag *= 1000
		}
		o.pending = append(o.pending, arrivingEvent{at + lag, json})
	}
}
