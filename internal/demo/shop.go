package demo

import (
	"context"
	"fmt"
	"net/http"
	"time"

	cloudevents "github.com/cloudevents/sdk-go/v2/event"
	cehttp "github.com/cloudevents/sdk-go/v2/protocol/http"

	"github.com/cloudevents/sdk-go/v2/binding"
	"github.com/google/uuid"
)

// initialOrders is the number of orders that are posted without a pause, so that the first page is not empty.
const initialOrders = 24

// firstOrder is the number of the first order after the history.
const firstOrder = 10_001

// RunShop posts an imaginary shop's past hour to the sink, and then a few events per second until ctx is done. token is the
// sink's
// token, and may be empty.
func RunShop(ctx context.Context, sinkURL, token string) error {
	client := &http.Client{Timeout: 5 * time.Second, Transport: &http.Transport{}}
	defer client.CloseIdleConnections()
	if err := postHistory(ctx, client, sinkURL, token); err != nil && ctx.Err() == nil {
		return err
	}
	for number := 0; ; number++ {
		o := newOrder(firstOrder + number)
		events := o.events()
		// The order has already happened when it is posted, so that no event's time is later than its arrival.
		start := time.Now().Add(-events[len(events)-1].elapsed)
		for i, sample := range events {
			if number >= initialOrders {
				select {
				case <-time.After(time.Duration(randomBetween(80, 600)) * time.Millisecond):
				case <-ctx.Done():
					return nil
				}
			}
			e, err := o.cloudEvent(sample, start)
			if err != nil {
				return err
			}
			if err := post(ctx, client, sinkURL, token, e, i%2 == 0); err != nil && ctx.Err() == nil {
				return err
			}
		}
	}
}

func (o order) cloudEvent(sample shopEvent, start time.Time) (cloudevents.Event, error) {
	e := cloudevents.New()
	e.SetID(uuid.NewString())
	e.SetTime(start.Add(sample.elapsed))
	e.SetSource(sample.source)
	e.SetType("com.shop." + sample.eventType)
	e.SetSubject(sample.subject)
	e.SetExtension("traceparent", fmt.Sprintf("00-%x-%016x-01", o.trace[:], randomBetween(1, 1<<30)))
	e.SetExtension("tenant", o.tenant.name)
	e.SetExtension("region", o.tenant.region)
	err := e.SetData(cloudevents.ApplicationJSON, sample.data)
	return e, err
}

func post(ctx context.Context, client *http.Client, sinkURL, token string, e cloudevents.Event, structured bool) error {
	if structured {
		ctx = binding.WithForceStructured(ctx)
	}
	request, err := cehttp.NewHTTPRequestFromEvent(ctx, sinkURL, e)
	if err != nil {
		return err
	}
	return send(client, request, token)
}

func send(client *http.Client, request *http.Request, token string) error {
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	response, err := client.Do(request)
	if err != nil {
		return err
	}
	return response.Body.Close()
}
