package tasks

import (
	"context"
	"slices"
	"strings"

	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
)

const (
	eventsSearchedForTopics = 500
	maxTopicHeaders         = 5
)

// TopicHeader is a header that seems to say which topic a dead letter came from.
type TopicHeader struct {
	Field string
	// Framework is the name of the software that writes the header, if that is known.
	Framework string
}

func frameworkOf(header string) string {
	switch header {
	case "kafka_dlt-original-topic", "kafka_original-topic", "x-original-topic":
		return "Spring"
	case "__connect.errors.topic":
		return "Kafka Connect"
	case "dead-letter-topic", "deserialization-failure-topic":
		return "SmallRye"
	}
	return ""
}

// Survey returns the number of events that the replay would send now, and the headers of the first ones that name a topic.
func (r Replay) Survey(ctx context.Context, events reader.Reader, filter query.Filter) (int, []TopicHeader, error) {
	chosen, err := r.choose(ctx, events, filter)
	if err != nil {
		return chosen.total, nil, err
	}
	var found []TopicHeader
	searched := 0
	for record, err := range chosen.records(ctx) {
		if searched++; err != nil || searched > eventsSearchedForTopics {
			break // The replay itself reports an event that cannot be read.
		}
		for i := 0; record.Origin != nil && i < len(record.Origin.Headers) && len(found) < maxTopicHeaders; i++ {
			name := record.Origin.Headers[i].FieldName()
			if !strings.HasSuffix(name, "topic") {
				continue
			}
			header := TopicHeader{query.Field{Place: query.InHeaders, Name: name}.String(), frameworkOf(name)}
			if !slices.Contains(found, header) {
				found = append(found, header)
			}
		}
	}
	return chosen.total, found, nil
}
