package reader_test

import (
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/aggregate"
	"cloudevent-player/internal/config"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/flow"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
	"cloudevent-player/internal/store"
	pt "cloudevent-player/internal/testing/playertest"
	"cloudevent-player/internal/timeline"
)

func TestLongArraysAreReadWithinTheBudget(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, logger := t.Context(), slog.New(slog.DiscardHandler)
		db, err := store.Open(ctx, store.Options{Address: filepath.Join(t.TempDir(), "player.db")}, logger)
		pt.Must(t, err)
		defer func() { pt.Must(t, db.Close()) }()
		log, err := eventlog.Open(ctx, db, config.Retention{Events: 1e6, Bytes: 1 << 30}, logger)
		pt.Must(t, err)
		defer log.Close()
		for id, ones := range []int{0, 200_000, 0} {
			json := pt.Event(fmt.Sprint(id), `"data":{"samples":[`+strings.Repeat("1,", ones)+`2]}`)
			pt.Must(t, log.Append(eventlog.Delivery{Events: []event.Received{{Event: event.Parse(json)}}}))
		}
		events := reader.NewSource(log, db).For(access.Caller{}, 0)
		sum, err := aggregate.ParseMeasure("sum:data.samples")
		pt.Must(t, err)
		ask := func(field query.Field) (answers string, errs []error) {
			sum := aggregate.Measure{Function: sum.Function, Field: field}
			totals, totalsErr := aggregate.Compute(ctx, events, aggregate.Question{Measures: []aggregate.Measure{sum}, Limit: 1})
			drawn, mapErr := flow.DrawMap(ctx, events, flow.Scope{Key: field}, query.Attribute("type"))
			counted, timelineErr := timeline.CountBy(ctx, events, timeline.Request{Zone: time.UTC}, field)
			if errs = []error{totalsErr, mapErr, timelineErr}; errors.Join(errs...) != nil {
				return "", errs
			}
			return fmt.Sprint(totals.Groups[0].Values, totals.Events, drawn.Keys, counted.Buckets[0].ByValue), errs
		}

		pt.Must(t, events.WithinBudget(ctx, func(hold func(int) error) error {
			pt.Must(t, hold(1<<30))
			_, errs := ask(query.Attribute("id"))
			pt.Must(t, errors.Join(errs...))
			_, errs = ask(sum.Field)
			for i, err := range errs {
				if !fault.Is(err, fault.TooMany) {
					t.Errorf("while the budget is used up, question %d gives %v", i, err)
				}
			}
			return nil
		}))
		if answers, errs := ask(sum.Field); answers != "[200006] 3 2 map[1:1 2:3]" {
			t.Errorf("once there is room, the answers are %s %v", answers, errs)
		}
	})
}
