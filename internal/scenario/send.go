package scenario

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/client"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/wait"
)

const (
	firstLimitPause = 20 * time.Millisecond
	maxLimitPause   = time.Second
	// maxLimitWait is twice the span that rate_limit counts over.
	maxLimitWait = 2 * time.Minute
)

// request returns what the command send would ask for.
func (s *send) request(values scope) (request client.Send, err error) {
	filled := map[string]*string{}
	for key, t := range s.texts {
		value, err := t.fill(values)
		if err != nil {
			return request, err
		}
		filled[key] = &value
	}
	orEmpty := func(key string) string { return *cmp.Or(filled[key], new("")) }
	request = client.Send{
		To: filled["to"], Type: filled["type"], Source: filled["source"], Subject: filled["subject"], Dataschema: filled["dataschema"],
		ContentType: orEmpty("content_type"), Template: orEmpty("template"), Mode: orEmpty("mode"), KeepReplies: &s.keepsReplies,
		Encode: orEmpty("encode"),
	}
	for _, extension := range s.extensions {
		value, err := extension.value.fill(values)
		if err != nil {
			return request, err
		}
		request.Extensions = append(request.Extensions, extension.name+"="+value)
	}
	request.Data, err = s.data(values, request.Encode != "" || event.ImpliesJSON(request.ContentType))
	return request, err
}

func (s *send) data(values scope, isJSON bool) (*string, error) {
	switch {
	case s.jsonData != nil:
		data, err := s.jsonData.fill(values)
		return &data, err
	case s.textData == nil:
		return nil, nil
	case s.textData.isOnlyPlaceholder() && isJSON:
		value, err := s.textData.fillAsJSON(values)
		return new(string(value)), err
	}
	data, err := s.textData.fill(values)
	return &data, err
}

// send sends the events of a step or a mock, one at a time. who starts each message, and extensions go with each event.
func (r *run) send(ctx context.Context, s *send, who string, values scope, extensions ...string) (all []api.Sent, err error) {
	began := time.Now()
	for i := range int(s.count) {
		if s.rate > 0 {
			wait.Pause(ctx, time.Until(began.Add(time.Duration(float64(i)/s.rate*float64(time.Second)))))
		}
		values.number = i + 1
		request, err := s.request(values)
		if err != nil {
			return all, s.place.failure("%s: %w", who, err)
		}
		request.Extensions = append(request.Extensions, extensions...)
		sent, err := patiently(ctx, r, func() (api.Sent, error) { return r.Player.SendOne(ctx, request) })
		if err != nil {
			return all, s.place.problem("%s: %w", who, err)
		}
		r.noteSent(s.place, sent)
		all = append(all, sent)
		if err := s.checkAnswer(sent); err != nil {
			return all, s.place.failure("%s: %s to %s: %w", who, event.Clip(sent.Type, maxShown), sent.Gateway, err)
		}
	}
	if s.roundTrip {
		return all, r.awaitReturn(ctx, s, who, all)
	}
	return all, nil
}

func (s *send) checkAnswer(sent api.Sent) error {
	said := strings.TrimSuffix(sent.Failure+": "+sent.Answer, ": ")
	switch {
	case s.status == 0 && sent.Failure == "", s.status != 0 && int(s.status) == sent.Status:
		return nil
	case s.status == 0:
		return fmt.Errorf("%s", said)
	case sent.Failure != "":
		return fmt.Errorf("expected the status %d, but %s", s.status, said)
	case sent.Status == 0:
		return fmt.Errorf("expected the status %d, but a broker accepted the event, and gives none", s.status)
	}
	return fmt.Errorf("expected the status %d, but the gateway answered %d %s", s.status, sent.Status, http.StatusText(sent.Status))
}

func (r *run) awaitReturn(ctx context.Context, s *send, who string, all []api.Sent) error {
	deadline := time.Now().Add(s.timeout)
	for _, sent := range all {
		var verdict client.Verdict
		cursor, err := r.openCursor(ctx, query.TermFor("id", sent.ID), &sent.After)
		if err == nil {
			verdict, err = cursor.Expect(ctx, client.Expectation{Count: 1, Timeout: time.Until(deadline)}, client.Visitor{
				Record: func(api.Record) error { return nil }, Gap: func(string) error { return nil }, Notice: r.Notice,
			})
		}
		if err != nil {
			return s.place.problem("%s: %w", who, err)
		}
		if !verdict.Holds {
			return s.place.failure("%s: the event %s did not come back within %s", who, sent.ID, s.timeout)
		}
	}
	return nil
}

// patiently repeats a request while the player refuses it because of a limit. That wait is not held against the scenario.
func patiently[T any](ctx context.Context, r *run, request func() (T, error)) (T, error) {
	for refusals, began := 0, time.Now(); ; refusals++ {
		answer, err := request()
		if !client.IsTooMany(err) || time.Since(began) > maxLimitWait {
			return answer, err
		}
		if time.Since(began) > maxLimitPause {
			r.noticeLimit.Do(func() { r.Notice("Waiting: " + err.Error()) })
		}
		pause := wait.Backoff(refusals, firstLimitPause, maxLimitPause)
		r.clock.suspend(pause)
		wait.Pause(ctx, pause)
	}
}

// checkGateways finds a name that the player does not know, before anything is sent.
func (r *run) checkGateways(ctx context.Context) error {
	var known []api.Gateway
	for _, s := range r.sends() {
		to, isGiven := s.literal("to")
		if !isGiven || strings.Contains(to, "://") {
			continue
		}
		var err error
		if known == nil {
			known, err = r.Player.Gateways(ctx)
		}
		if err != nil {
			return s.place.problem("%w", err)
		}
		if slices.ContainsFunc(known, func(g api.Gateway) bool { return to != "" && (g.Name == to || g.Key == to) }) {
			continue
		}
		var names []string
		for _, gateway := range known {
			names = append(names, cmp.Or(gateway.Name, gateway.URL))
		}
		return s.place.problem("no gateway is named %q; give a URL, or one of %q", to, names)
	}
	return nil
}

// checkTemplates finds a template that the caller does not have, before anything is sent.
func (r *run) checkTemplates(ctx context.Context) error {
	for _, s := range r.sends() {
		if name, isGiven := s.literal("template"); isGiven {
			if _, err := r.Player.Template(ctx, name); err != nil {
				return s.place.problem("the template %q: %w", name, err)
			}
		}
	}
	return nil
}

func (s *Scenario) sends() (all []*send) {
	for _, m := range s.mocks {
		all = append(all, m.send)
	}
	for _, step := range s.steps {
		if step.send != nil {
			all = append(all, step.send)
		}
	}
	return all
}
