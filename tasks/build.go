package tasks

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	cloudevents "github.com/cloudevents/sdk-go/v2/event"
	"github.com/google/uuid"

	"cloudevent-player/internal/event"
)

// build returns the plan's next event in the JSON format.
func (p plan) build(taskID string) ([]byte, error) {
	source, kind, subject := p.Source, p.Type, p.Subject
	if p.RandomSource {
		source = "/" + oneOf("shop", "crm", "billing", "fleet") + "/" + oneOf("api", "worker", "scheduler", "gateway")
	}
	if p.RandomType {
		kind = "com.example." + randomThing() + "." + oneOf("created", "updated", "deleted", "failed")
	}
	if p.RandomSubject {
		subject = fmt.Sprintf("%s-%d", randomThing(), rand.IntN(100_000)) //nolint:gosec // test data
	}

	e := cloudevents.New()
	e.SetID(uuid.NewString())
	e.SetTime(time.Now())
	e.SetSource(source)
	e.SetType(kind)
	if strings.TrimSpace(subject) != "" {
		e.SetSubject(subject)
	}
	e.SetExtension(event.TaskExtension, taskID)
	if p.Data != "" {
		// SetData would take bytes for binary, and pass anything else through floats.
		e.SetDataContentType(cloudevents.ApplicationJSON)
		e.DataEncoded = []byte(p.Data)
	}
	if err := e.Validate(); err != nil {
		return nil, err
	}
	return e.MarshalJSON()
}

func randomThing() string { return oneOf("order", "invoice", "account", "device", "ticket") }

func oneOf(choices ...string) string { return choices[rand.IntN(len(choices))] } //nolint:gosec // test data
