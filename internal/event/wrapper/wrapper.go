// Package wrapper recognises the JSON objects in which brokers and tools carry messages.
package wrapper

import (
	"slices"

	"github.com/tidwall/gjson"
)

// Wrapper is a JSON object in which a broker or a tool carries messages.
// The sink names it in a refusal, and an import takes the events out of it.
type Wrapper struct {
	Name string
	// has lists the paths that an object must have to be recognised as this wrapper.
	has []string
	// Advice tells the sender how to deliver the event without the wrapper.
	Advice string
	// List is the member that holds further wrappers. It is empty for a wrapper of one message.
	List string
	// Item is the wrapper of each item in the list. It is set where the items cannot be recognised by their own members.
	Item *Wrapper
	// Body and Headers are the paths of the message's parts. ContentType is set if the type is not among the headers.
	Body, Headers, ContentType string
	// IsBase64 reports whether the body is encoded. It may be nil.
	IsBase64 func(object gjson.Result) bool
	// IsKafka means that a message without a body is a tombstone.
	IsKafka bool
	// HasRawBytes means that the tool copies a message's bytes into JSON strings even if they are not UTF-8.
	HasRawBytes bool
	// IsAPIRecord means that the data may need event.RestoreData.
	IsAPIRecord bool
}

func always(gjson.Result) bool { return true }

const (
	adviceImport = "Import it as a file, or send only the event that is inside it."
	advicePubSub = "Turn on payload unwrapping with metadata for the subscription, or deliver it through Eventarc."
)

// wrappers are tried in order, so the more specific ones come first.
var wrappers = []Wrapper{
	{Name: "an Amazon SNS subscription request", has: []string{"TopicArn", "SubscribeURL"},
		Advice: "Open its SubscribeURL to confirm it, since the player calls no URL that a sender names."},
	{Name: "an Amazon SNS notification", has: []string{"TopicArn", "Message"}, Body: "Message",
		Advice: "Turn on raw message delivery for the subscription."},
	{Name: "an Amazon SNS record for Lambda", has: []string{"EventSource", "Sns"}, Body: "Sns", Advice: adviceImport},
	{Name: "an Amazon SQS message", has: []string{"ReceiptHandle", "Body"}, Body: "Body", Advice: adviceImport},
	{Name: "an Amazon SQS record for Lambda", has: []string{"receiptHandle", "body"}, Body: "body", Advice: adviceImport},
	{Name: "a list of Amazon SQS messages", has: []string{"Messages.0.ReceiptHandle"}, List: "Messages", Advice: adviceImport},
	{Name: "an Amazon Kinesis record for Lambda", has: []string{"kinesis.data"}, Body: "kinesis.data", IsBase64: always,
		Advice: adviceImport},
	{Name: "an Amazon Kinesis record", has: []string{"SequenceNumber", "Data"}, Body: "Data", IsBase64: always,
		Advice: adviceImport},
	{Name: "a list of Amazon Kinesis records", has: []string{"Records.0.SequenceNumber"}, List: "Records", Advice: adviceImport},
	{Name: "an empty list of Amazon Kinesis records", has: []string{"Records", "MillisBehindLatest"}, List: "Records",
		Advice: adviceImport},
	{Name: "a batch of SQS records for AWS Lambda", has: []string{"Records.0.receiptHandle"}, List: "Records", Advice: adviceImport},
	{Name: "a batch of SNS records for AWS Lambda", has: []string{"Records.0.Sns"}, List: "Records", Advice: adviceImport},
	{Name: "a batch of Kinesis records for AWS Lambda", has: []string{"Records.0.kinesis"}, List: "Records", Advice: adviceImport},
	{Name: "a batch of AWS records", has: []string{"Records.0"}, List: "Records", Advice: "Send each record as a CloudEvent."},
	{Name: "a batch of Amazon MSK or Kafka records for AWS Lambda", has: []string{"eventSource", "records"},
		List: "records.@values.@flatten", Advice: adviceImport,
		Item: &Wrapper{Name: "a Kafka record for AWS Lambda", Body: "value", Headers: "headers", IsBase64: always, IsKafka: true}},
	{Name: "an Amazon Data Firehose delivery", has: []string{"requestId", "records.0.data"}, List: "records", Advice: adviceImport,
		Item: &Wrapper{Name: "an Amazon Data Firehose record", Body: "data", IsBase64: always}},
	{Name: "an Azure Event Grid pull response", has: []string{"value.0.brokerProperties"}, List: "value", Advice: adviceImport},
	{Name: "an item of an Azure Event Grid pull response", has: []string{"brokerProperties", "event"}, Body: "event",
		Advice: adviceImport},
	{Name: "an Amazon EventBridge event", has: []string{"detail-type"}, Body: "detail",
		Advice: "Map it to a CloudEvent with an input transformer, or send only $.detail if that is one."},
	{Name: "a Google Pub/Sub push message", has: []string{"subscription", "message"}, Body: "message.data",
		Headers: "message.attributes", IsBase64: always, Advice: advicePubSub},
	{Name: "a Google Pub/Sub message", has: []string{"message.messageId"}, Body: "message.data",
		Headers: "message.attributes", IsBase64: always, Advice: advicePubSub},
	{Name: "a list of Google Pub/Sub messages", has: []string{"receivedMessages"}, List: "receivedMessages", Advice: adviceImport},
	{Name: "a Dapr bulk delivery", has: []string{"entries.0.entryId"}, List: "entries",
		Advice: "Turn off bulkSubscribe for the subscription."},
	{Name: "an entry of a Dapr bulk delivery", has: []string{"entryId", "event"}, Body: "event", Advice: adviceImport},
	{Name: "a RabbitMQ message from its management API", has: []string{"routing_key", "payload"}, Body: "payload",
		Headers: "properties.headers", ContentType: "properties.content_type", Advice: adviceImport,
		IsBase64: func(object gjson.Result) bool { return object.Get("payload_encoding").Str == "base64" }},
	{Name: "a Kafka record as kcat -J prints it", has: []string{"topic", "partition", "payload"}, Body: "payload",
		Headers: "headers", IsKafka: true, HasRawBytes: true, Advice: adviceImport},
	{Name: "a Kafka record as rpk or a REST proxy gives it", has: []string{"topic", "offset", "value"}, Body: "value",
		Headers: "headers", IsKafka: true, Advice: adviceImport},
	{Name: "a Kafka record without a value", has: []string{"topic", "partition", "offset"}, Body: "value",
		Headers: "headers", IsKafka: true, Advice: adviceImport},
	{Name: "a request for a Kafka REST proxy", has: []string{"records.0.value"}, Advice: "Send only the value of each record."},
	{Name: "a Kafka Connect envelope", has: []string{"schema", "payload"}, Body: "payload",
		Advice: "Set schemas.enable to false for the connector's converter."},
	{Name: "an MQTT message as a broker or mosquitto_sub writes it", has: []string{"topic", "qos", "payload"}, Body: "payload",
		Headers: "properties.user-properties", ContentType: "properties.content-type", Advice: adviceImport},
	{Name: "a record from this player's API", has: []string{"seq", "event"}, Body: "event", IsAPIRecord: true, Advice: adviceImport},
	{Name: "a page from this player's API", has: []string{"events", "next"}, List: "events", Advice: adviceImport},
	{Name: "a message from this player's stream", has: []string{"timed", "cloudevent"}, Body: "cloudevent", Advice: adviceImport},
}

// Of returns the first wrapper that matches the value, or nil.
func Of(value gjson.Result) *Wrapper {
	if !value.IsObject() {
		return nil
	}
	for i := range wrappers {
		if !slices.ContainsFunc(wrappers[i].has, func(path string) bool { return !value.Get(path).Exists() }) {
			return &wrappers[i]
		}
	}
	return nil
}
