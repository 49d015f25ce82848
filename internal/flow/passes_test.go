package flow_test

import (
	"fmt"
	"log/slog"
	"net/url"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/aggregate"
	"cloudevent-player/internal/config"
	"cloudevent-player/internal/eventlog"
	"cloudevent-player/internal/flow"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
	"cloudevent-player/internal/store"
	"cloudevent-player/internal/testing/corpus"
	pt "cloudevent-player/internal/testing/playertest"
)

func readerOfOrders(t *testing.T) reader.Reader {
	t.Helper()
	address, logger, orders := filepath.Join(t.TempDir(), "player.db"), slog.New(slog.DiscardHandler), corpus.NewOrders(1)
	p := pt.Start(t, "API_DATABASE_URL="+address)
	for range 12 {
		p.Post("/events/pub", "application/cloudevents-batch+json", string(orders.AppendBatch(nil, 1000))).Expect(202)
	}
	p.Stop()
	db, err := store.Open(t.Context(), store.Options{Address: address}, logger)
	pt.Must(t, err)
	log, err := eventlog.Open(t.Context(), db, config.Retention{Events: 1e6, Bytes: 1 << 30}, logger)
	pt.Must(t, err)
	t.Cleanup(func() {
		log.Close()
		pt.Must(t, db.Close())
	})
	return reader.NewSource(log, db).For(access.Caller{}, 0)
}

func TestSeveralPassesGiveWhatOneDoes(t *testing.T) {
	t.Parallel()
	events := readerOfOrders(t)
	question, err := flow.ParseQuestion(url.Values{"key": {"subject"}, "step": {"type:*.placed", "type:*.captured"},
		"split": {"source"}})
	pt.Must(t, err)
	question.Keys = &flow.Selection{State: flow.Missing, Step: 2, Limit: 20}
	sum, err := aggregate.ParseMeasure("sum:data.amount")
	pt.Must(t, err)

	for name, ask := range map[string]func(passBytes int) (any, error){
		"the funnel": func(passBytes int) (any, error) {
			question.PassBytes = passBytes
			return flow.Follow(t.Context(), events, question)
		},
		"the map": func(passBytes int) (any, error) {
			return flow.DrawMap(t.Context(), events, flow.Scope{Key: question.Key, PassBytes: passBytes}, query.Attribute("type"))
		},
		"the totals": func(passBytes int) (any, error) {
			return aggregate.Compute(t.Context(), events, aggregate.Question{
				By: []query.Field{question.Key}, Measures: []aggregate.Measure{sum}, Limit: 20, PassBytes: passBytes,
			})
		},
	} {
		inOne, err := ask(0)
		pt.Must(t, err)
		inSeveral, err := ask(150_000)
		pt.Must(t, err)
		if !reflect.DeepEqual(inOne, inSeveral) {
			t.Errorf("%s in one pass is %.600v, and in several %.600v", name, fmt.Sprint(inOne), fmt.Sprint(inSeveral))
		}
		if _, err := ask(1000); !strings.Contains(fmt.Sprint(err), "over the limit") {
			t.Errorf("%s without memory: %v", name, err)
		}
	}
}
