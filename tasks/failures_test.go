package tasks

import (
	"context"
	"log/slog"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/store"
	"cloudevent-player/internal/transport"
	"cloudevent-player/internal/transport/httptransport"
)

func openStore(t *testing.T) *store.Store {
	t.Helper()
	path := filepath.Join(t.TempDir(), "player.db")
	db, err := store.Open(t.Context(), store.Options{Address: path}, slog.Default())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = db.Close() })
	return db
}

func TestAStoreFailureIsNotReportedAsTheRateLimit(t *testing.T) {
	var logs strings.Builder
	broken := &rateLimiter{store: openStore(t), perMinute: 60, logger: slog.New(slog.NewTextHandler(&logs, nil))}
	_ = broken.store.Close()
	ctx, stop := context.WithCancel(t.Context())
	broken.wait(ctx, 1, func(reason string) {
		if !strings.Contains(reason, "store was not available") {
			t.Errorf("the reason is %q", reason)
		}
		stop()
	})
	if !strings.Contains(logs.String(), "closed") {
		t.Errorf("the log lacks the cause: %s", logs.String())
	}
}

func TestAPanicFailsItsTaskAndIsLogged(t *testing.T) {
	var logs strings.Builder
	m := NewManager(openStore(t), nil, Gateways{}, nil, nil, time.Second, slog.New(slog.NewTextHandler(&logs, nil)))
	task := &activeTask{done: make(chan struct{}), stop: func(error) {}, report: api.Task{ID: "a", Total: 1}}
	task.quotesLostEvents = func() bool { return false }
	buggy := plan{total: 1, eventsPerSend: 1, concurrency: 1}
	buggy.open = func(context.Context, string) (func(first, limit int) (eventGroup, error), func()) {
		return func(int, int) (eventGroup, error) { panic("a bug") }, func() {}
	}
	sender, _ := httptransport.NewSender(transport.Target{})
	m.execute(t.Context(), &pacer{plan: buggy, task: task, sender: sender, rateLimiter: &rateLimiter{}}, 1)
	report := m.justFinished["a"]
	if report.Status != api.Failed || strings.Contains(*report.Error, "a bug") || !strings.Contains(logs.String(), "a bug") {
		t.Errorf("the task is %v, and the log has %s", report, logs.String())
	}
}
