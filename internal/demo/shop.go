package demo

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"time"

	cloudevents "github.com/cloudevents/sdk-go/v2/event"
	cehttp "github.com/cloudevents/sdk-go/v2/protocol/http"

	"github.com/cloudevents/sdk-go/v2/binding"
	"github.com/google/uuid"
)

// openingOrders fill the first page that anyone sees.
const openingOrders = 8

// RunShop posts the events of a small shop to the sink, a few a second, until ctx ends.
// The token is the sink's, and may be empty.
func RunShop(ctx context.Context, sinkURL, token string) error {
	client := &http.Client{Timeout: 5 * time.Second, Transport: &http.Transport{}}
	defer client.CloseIdleConnections()
	for number := 0; ; number++ {
		for i, happened := range newOrder(10_001 + number).story() {
			if number >= openingOrders {
				select {
				case <-time.After(time.Duration(between(80, 600)) * time.Millisecond):
				case <-ctx.Done():
					return nil
				}
			}
			if err := post(ctx, client, sinkURL, token, happened, i%2 == 0); err != nil && ctx.Err() == nil {
				return err
			}
		}
	}
}

func post(ctx context.Context, client *http.Client, sinkURL, token string, happened step, structured bool) error {
	e := cloudevents.New()
	e.SetID(uuid.NewString())
	e.SetTime(time.Now())
	e.SetSource(happened.source)
	e.SetType("com.shop." + happened.kind)
	e.SetSubject(happened.subject)
	e.SetExtension("traceparent", fmt.Sprintf("00-%x-%016x-01", happened.trace[:], between(1, 1<<30)))
	e.SetExtension("region", happened.region)
	if err := e.SetData(cloudevents.ApplicationJSON, happened.data); err != nil {
		return err
	}

	if structured {
		ctx = binding.WithForceStructured(ctx)
	}
	request, err := cehttp.NewHTTPRequestFromEvent(ctx, sinkURL, e)
	if err != nil {
		return err
	}
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	response, err := client.Do(request)
	if err != nil {
		return err
	}
	return response.Body.Close()
}

type order struct {
	Number   int     `json:"id"`
	Customer string  `json:"customer"`
	Items    []item  `json:"items"`
	Total    float64 `json:"total"`
	Currency string  `json:"currency"`
}

type item struct {
	SKU      string `json:"sku"`
	Name     string `json:"name"`
	Quantity int    `json:"quantity"`
	cents    int
}

// details is the data of any event but an order's first.
type details struct {
	Order     int     `json:"order_id,omitempty"`
	SKU       string  `json:"sku,omitempty"`
	Amount    float64 `json:"amount,omitempty"`
	Method    string  `json:"method,omitempty"`
	Reason    string  `json:"reason,omitempty"`
	Carrier   string  `json:"carrier,omitempty"`
	Tracking  string  `json:"tracking,omitempty"`
	Remaining int     `json:"remaining,omitempty"`
	Placed    *order  `json:"order,omitempty"`
}

type step struct {
	source, kind, subject string
	data                  details
	trace                 uuid.UUID
	region                string
}

func newOrder(number int) order {
	o := order{Number: number, Customer: fmt.Sprintf("customer-%d", between(100, 999)), Currency: "EUR"}
	cents := 0
	for range between(1, 3) {
		bought := oneOf(
			item{SKU: "MUG-12", Name: "Enamel mug", cents: 1250},
			item{SKU: "TEA-03", Name: "Sencha, 100 g", cents: 890},
			item{SKU: "KTL-07", Name: "Gooseneck kettle", cents: 5900},
			item{SKU: "CAF-21", Name: "Café crème beans", cents: 1490},
		)
		bought.Quantity = between(1, 3)
		cents += bought.cents * bought.Quantity
		o.Items = append(o.Items, bought)
	}
	o.Total = float64(cents) / 100
	return o
}

// story returns what happens to an order, as one trace.
func (o order) story() []step {
	var steps []step
	trace, region := uuid.New(), oneOf("eu-west", "eu-west", "eu-north", "us-east")
	add := func(service, kind, subject string, data details) {
		steps = append(steps, step{"/shop/" + service, kind, subject, data, trace, region})
	}
	subject, sku := fmt.Sprintf("order-%d", o.Number), o.Items[0].SKU

	add("cart", "cart.checked-out", o.Customer, details{Order: o.Number, Amount: o.Total})
	add("orders", "order.placed", subject, details{Placed: &o})
	if between(1, 6) == 1 {
		reason := oneOf("card declined", "timeout at the bank", "insufficient funds")
		add("payments", "payment.failed", subject, details{Order: o.Number, Amount: o.Total, Reason: reason})
		add("orders", "order.cancelled", subject, details{Order: o.Number, Reason: reason})
		return steps
	}
	add("payments", "payment.captured", subject,
		details{Order: o.Number, Amount: o.Total, Method: oneOf("card", "card", "invoice", "wallet")})
	if between(1, 4) == 1 {
		add("warehouse", "stock.low", sku, details{SKU: sku, Remaining: between(1, 9)})
	}
	add("warehouse", "parcel.shipped", subject,
		details{Order: o.Number, Carrier: oneOf("post", "courier"), Tracking: fmt.Sprintf("TR%09d", between(1, 999_999_999))})
	return steps
}

func between(least, most int) int { return least + rand.IntN(most-least+1) } //nolint:gosec // sample data

func oneOf[T any](choices ...T) T { return choices[between(0, len(choices)-1)] }
