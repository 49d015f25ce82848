package transport_test

import (
	"context"
	"io"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"cloudevent-player/internal/transport"
)

func TestAGapStartsAtTheLastContactAndNotWhenTheLossIsNoticed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var stored []transport.Position
		var gaps []string
		for range 2 {
			subscription := transport.NewSubscription()
			ours, broker := net.Pipe()
			go func() { _, _ = io.Copy(io.Discard, subscription.Watch(ours)) }()
			time.AfterFunc(5*time.Second, func() { _, _ = broker.Write([]byte("pong")) })
			noticed, cancel := context.WithTimeout(t.Context(), 29*time.Second)
			_ = subscription.Drain(noticed, stored, func(batch transport.Batch) error {
				gaps = append(gaps, batch.Gaps...)
				if batch.Positions != nil {
					stored = batch.Positions
				}
				return nil
			})
			cancel()
			_ = broker.Close()
		}
		if len(gaps) != 1 || !strings.Contains(gaps[0], "from 2000-01-01T00:00:05Z to 2000-01-01T00:00:29Z") {
			t.Errorf("got %q", gaps)
		}
	})
}
