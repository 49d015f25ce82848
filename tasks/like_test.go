package tasks_test

import (
	"strings"
	"testing"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/event"
	"cloudevent-player/tasks"
)

func TestDataThatIsTooLargeForTheGeneratorIsNotRewritten(t *testing.T) {
	t.Parallel()
	data := `{"id":"a","text":"` + strings.Repeat("x", api.MaxDataBytes) + `"}`
	record := &event.Record{Received: event.Received{Event: event.Parse(`{"id":"1","source":"s","type":"t","data":` + data + `}`)}}
	if got := tasks.TemplateLike(record).Data; got != data {
		t.Errorf("the data starts with %.40q", got)
	}
}
