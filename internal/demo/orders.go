package demo

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/google/uuid"
)

type order struct {
	Number   int      `json:"id"`
	Customer customer `json:"customer"`
	Items    []item   `json:"items"`
	Total    float64  `json:"total"`
	Currency string   `json:"currency"`

	tenant tenant
	trace  uuid.UUID
}

type tenant struct{ name, region, currency string }

type customer struct {
	Name  string `json:"name"`
	Email string `json:"email"`
}

type item struct {
	SKU      string `json:"sku"`
	Name     string `json:"name"`
	Quantity int    `json:"quantity"`
	cents    int
}

// eventData is the data of a shop event. Each event type uses some of the fields.
type eventData struct {
	Order     int       `json:"order_id,omitempty"`
	Status    string    `json:"status,omitempty"`
	Amount    float64   `json:"amount,omitempty"`
	Currency  string    `json:"currency,omitempty"`
	Reason    string    `json:"reason,omitempty"`
	Method    string    `json:"method,omitempty"`
	Attempt   int       `json:"attempt,omitempty"`
	SKU       string    `json:"sku,omitempty"`
	Remaining int       `json:"remaining,omitempty"`
	Carrier   string    `json:"carrier,omitempty"`
	Tracking  string    `json:"tracking,omitempty"`
	Template  string    `json:"template,omitempty"`
	Customer  *customer `json:"customer,omitempty"`
	Placed    *order    `json:"order,omitempty"`
}

type shopEvent struct {
	source, eventType, subject string
	data                       eventData
	// elapsed is the time since the order's first event.
	elapsed time.Duration
}

func newOrder(number int) order {
	acme := tenant{"acme", "eu-west", "EUR"}
	o := order{Number: number, trace: uuid.New(), tenant: randomChoice(
		acme, acme, tenant{"nordlys", "eu-north", "EUR"}, tenant{"brightside", "eu-west", "GBP"}, tenant{"globex", "us-east", "USD"},
	)}
	o.Currency = o.tenant.currency
	o.Customer.Name = randomChoice("Ada", "Bruno", "Chen", "Dalia", "Emil", "Farah") + " " +
		randomChoice("Okafor", "Lindqvist", "Moreau", "Tanaka", "Silva")
	o.Customer.Email = strings.ToLower(strings.ReplaceAll(o.Customer.Name, " ", ".")) + "@example.com"
	cents := 0
	for range randomBetween(1, 3) {
		bought := randomChoice(
			item{SKU: "MUG-12", Name: "Enamel mug", cents: 1250},
			item{SKU: "TEA-03", Name: "Sencha, 100 g", cents: 890},
			item{SKU: "KTL-07", Name: "Gooseneck kettle", cents: 5900},
			item{SKU: "CAF-21", Name: "Café crème beans", cents: 1490},
		)
		bought.Quantity = randomBetween(1, 3)
		cents += bought.cents * bought.Quantity
		o.Items = append(o.Items, bought)
	}
	o.Total = float64(cents) / 100
	return o
}

// events returns the events of one order, as they pass through the shop's services.
func (o order) events() []shopEvent {
	var events []shopEvent
	var elapsed time.Duration
	subject, sku := fmt.Sprintf("order-%d", o.Number), o.Items[0].SKU
	add := func(typicalMilliseconds int, service, eventType, subject string, data eventData) {
		elapsed += time.Duration(typicalMilliseconds*randomBetween(700, 1300)) * time.Microsecond
		events = append(events, shopEvent{"/shop/" + service, eventType, subject, data, elapsed})
	}
	method, attempt := randomChoice("card", "card", "invoice", "wallet"), 0
	pay := func(typicalMilliseconds int, status, reason string) {
		attempt++
		add(typicalMilliseconds, "payments", "payment."+status, subject, eventData{
			Order: o.Number, Status: status, Amount: o.Total, Currency: o.Currency, Reason: reason, Method: method, Attempt: attempt,
			Customer: &o.Customer,
		})
	}
	notify := func(template string) {
		add(250, "mail", "email.sent", subject, eventData{Order: o.Number, Template: template, Customer: &o.Customer})
	}

	add(0, "cart", "cart.checked-out", fmt.Sprintf("cart-%d", randomBetween(1000, 9999)),
		eventData{Order: o.Number, Amount: o.Total, Currency: o.Currency, Customer: &o.Customer})
	add(90, "orders", "order.placed", subject, eventData{Order: o.Number, Placed: &o})
	add(160, "warehouse", "stock.reserved", subject, eventData{Order: o.Number, SKU: sku})
	switch {
	case o.Number%7 == 0: // This is not random, because the tutorial follows one of these orders.
		pay(2000, "failed", "timeout at the bank")
	case randomBetween(1, 8) == 1:
		reason := randomChoice("card declined", "insufficient funds")
		pay(400, "failed", reason)
		add(80, "orders", "order.cancelled", subject, eventData{Order: o.Number, Reason: reason})
		notify("payment-failed")
		return events
	case randomBetween(1, 4) == 1:
		add(30, "warehouse", "stock.low", sku, eventData{SKU: sku, Remaining: randomBetween(1, 9)})
	}
	pay(500, "captured", "")
	add(700, "shipping", "parcel.shipped", subject, eventData{
		Order: o.Number, Carrier: randomChoice("post", "courier"), Tracking: fmt.Sprintf("TR%09d", randomBetween(1, 999_999_999)),
	})
	notify("order-shipped")
	return events
}

func randomBetween(low, high int) int { return low + rand.IntN(high-low+1) } //nolint:gosec // sample data

func randomChoice[T any](choices ...T) T { return choices[randomBetween(0, len(choices)-1)] }
