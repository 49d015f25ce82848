package demo

import (
	"bytes"
	"context"
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"time"

	cloudevents "github.com/cloudevents/sdk-go/v2/event"
)

// The shop's history is an hour of orders, at the rate of the live ones so that a chart shows both. During an outage in
// it, most orders in the EU are never paid.
const (
	pastOrders  = 1440
	historySpan = time.Hour
	outageStart = 35 * time.Minute
	outageEnd   = 20 * time.Minute
)

// pastEvents returns the events of the orders before the first live one, by their time.
func pastEvents(now time.Time) (events []cloudevents.Event, err error) {
	for i := range pastOrders {
		o, age := newOrder(firstOrder-pastOrders+i), historySpan*time.Duration(pastOrders-i)/pastOrders
		stopsBefore := ""
		switch isInOutage := age <= outageStart && age > outageEnd && strings.HasPrefix(o.tenant.region, "eu"); {
		case isInOutage && i%8 != 0, i%61 == 30:
			stopsBefore = "/shop/payments"
		case i%37 == 5:
			stopsBefore = "/shop/shipping"
		}
		for _, sample := range o.events() {
			if sample.source == stopsBefore {
				break
			}
			e, err := o.cloudEvent(sample, now.Add(-age))
			if err != nil {
				return nil, err
			}
			events = append(events, e)
		}
	}
	slices.SortStableFunc(events, func(a, b cloudevents.Event) int { return a.Time().Compare(b.Time()) })
	return events, nil
}

func postHistory(ctx context.Context, client *http.Client, sinkURL, token string) error {
	events, err := pastEvents(time.Now())
	if err != nil {
		return err
	}
	for batch := range slices.Chunk(events, 100) {
		body, err := json.Marshal(batch)
		if err != nil {
			return err
		}
		request, err := http.NewRequestWithContext(ctx, http.MethodPost, sinkURL, bytes.NewReader(body))
		if err != nil {
			return err
		}
		request.Header.Set("Content-Type", cloudevents.ApplicationCloudEventsBatchJSON)
		if err := send(client, request, token); err != nil {
			return err
		}
	}
	return nil
}
