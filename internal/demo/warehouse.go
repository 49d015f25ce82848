package demo

import (
	"context"
	"fmt"
	"net/http"
	"time"

	cloudevents "github.com/cloudevents/sdk-go/v2/event"
	"github.com/google/uuid"

	"cloudevent-player/internal/payload/avro"
	"cloudevent-player/internal/wait"
)

// StockType is the type of the warehouse's events, and StockSchema their Avro schema.
const (
	StockType   = "com.shop.stock.counted"
	StockSchema = `{"type": "record", "name": "StockCount", "namespace": "com.shop", "fields": [
		{"name": "sku", "type": "string"},
		{"name": "quantity", "type": "int"},
		{"name": "unit_cost", "type": {"type": "bytes", "logicalType": "decimal", "precision": 9, "scale": 2}},
		{"name": "site", "type": {"type": "enum", "name": "Site", "symbols": ["LYON", "LEEDS", "OHIO"]}},
		{"name": "counted_at", "type": {"type": "long", "logicalType": "timestamp-millis"}},
		{"name": "next_delivery", "type": ["null", {"type": "int", "logicalType": "date"}], "default": null}]}`
)

// RunWarehouse posts an event in Avro every few seconds, until ctx is done. token is the sink's, and may be empty.
func RunWarehouse(ctx context.Context, sinkURL, token string) error {
	schema, err := avro.Parse(StockSchema)
	if err != nil {
		return err
	}
	client := &http.Client{Timeout: 5 * time.Second, Transport: &http.Transport{}}
	defer client.CloseIdleConnections()
	for ; ctx.Err() == nil; wait.Pause(ctx, 4*time.Second) {
		e, err := stockCount(schema, time.Now())
		if err == nil {
			err = post(ctx, client, sinkURL, token, e, false)
		}
		if err != nil && ctx.Err() == nil {
			return err
		}
	}
	return nil
}

func stockCount(schema *avro.Schema, now time.Time) (cloudevents.Event, error) {
	e, sku := cloudevents.New(), fmt.Sprint("SKU-", randomBetween(100, 140))
	e.SetID(uuid.NewString())
	e.SetTime(now)
	e.SetSource("/shop/warehouse")
	e.SetType(StockType)
	e.SetSubject(sku)
	delivery := randomChoice("null", now.AddDate(0, 0, randomBetween(1, 14)).Format(`"2006-01-02"`))
	bytes, err := schema.Encode(fmt.Sprintf(
		`{"sku":%q,"quantity":%d,"unit_cost":%d.%02d,"site":%q,"counted_at":%q,"next_delivery":%s}`,
		sku, randomBetween(0, 500), randomBetween(1, 80), randomBetween(0, 99), randomChoice("LYON", "LEEDS", "OHIO"),
		now.Format(time.RFC3339Nano), delivery), "")
	if err != nil {
		return e, err
	}
	err = e.SetData("application/avro", []byte(bytes))
	return e, err
}
