package access

import (
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"
)

func TestTheOldestCacheEntryIsEvictedAndFetchedAgain(t *testing.T) {
	var asked atomic.Int64
	manager := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		asked.Add(1)
		_, _ = io.WriteString(w, `{"authorized":true}`)
	}))
	defer manager.Close()
	a := NewAuthorizer(Policy{}, manager.URL, nil, ManagerHistory{HasRestricted: func() bool { return false }}, slog.Default())
	defer a.Close()
	visit := func(id string) { a.Limits(t.Context(), Caller{Person: Person{ID: id}, Role: User}) }

	visit("oldest")
	for i := range 9_999 {
		a.cache[fmt.Sprint(i)] = &cacheEntry{fetchedAt: time.Now().Add(time.Second)}
	}
	visit("oldest")
	if asked.Load() != 1 {
		t.Errorf("asked %d times for a cached user", asked.Load())
	}
	visit("one more")
	visit("oldest")
	if asked.Load() != 3 || len(a.cache) != 10_000 {
		t.Errorf("asked %d times, with %d users cached", asked.Load(), len(a.cache))
	}
}
