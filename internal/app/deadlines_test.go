package app_test

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	pt "cloudevent-player/internal/testing/playertest"
)

// These tests cover the time limits in docs/limits.md. They use a fake clock, so they are exact and fast.

const protocolAndHost = " HTTP/1.1\r\nHost: " + playerAddress + "\r\n"

// expectElapsed allows an extra second, because net/http waits half a second before it closes a connection with an unread
// body.
func expectElapsed(t *testing.T, start time.Time, want time.Duration) {
	t.Helper()
	if took := time.Since(start); took < want || took >= want+time.Second {
		t.Errorf("it took %s, want %s", took, want)
	}
}

func expectResponseThenClose(t *testing.T, conn net.Conn, texts ...string) {
	t.Helper()
	pt.Must(t, conn.SetReadDeadline(time.Now().Add(time.Hour)))
	answer, err := io.ReadAll(conn)
	pt.Must(t, err)
	for _, text := range texts {
		if !strings.Contains(string(answer), text) {
			t.Errorf("the answer lacks %q: %.500s", text, answer)
		}
	}
}

func (sim *simulation) authorization(account string) string {
	return "Authorization: Bearer " + sim.Token(account) + "\r\n"
}

func TestHeadersTimeOutAfterTenSeconds(t *testing.T) {
	withSimulation(t, func(sim *simulation) {
		start := time.Now()
		expectResponseThenClose(sim.t, sim.send("POST /"+protocolAndHost))
		expectElapsed(sim.t, start, 10*time.Second)
	})
}

func TestAnIdleConnectionClosesAfterTwoMinutes(t *testing.T) {
	withSimulation(t, func(sim *simulation) {
		start := time.Now()
		expectResponseThenClose(sim.t, sim.send("GET /health"+protocolAndHost+"\r\n"), "200 OK")
		expectElapsed(sim.t, start, 2*time.Minute)
	})
}

func TestASlowBodyTimesOutAfterAMinute(t *testing.T) {
	withSimulation(t, func(sim *simulation) {
		start := time.Now()
		conn := sim.send("POST /" + protocolAndHost + "Content-Length: 1000\r\n\r\n")
		for range 11 {
			<-time.After(5 * time.Second)
			_, err := io.WriteString(conn, " ")
			pt.Must(sim.t, err)
		}
		expectResponseThenClose(sim.t, conn, "400 Bad Request", "did not arrive in the time")
		expectElapsed(sim.t, start, time.Minute)
	})
}

func TestStalledBodiesReleaseTheirMemoryAfterTheTimeout(t *testing.T) {
	withSimulation(t, func(sim *simulation) {
		var stalled []net.Conn
		for range 3 {
			request := fmt.Sprintf("POST /%sContent-Length: %d\r\n\r\n%s", protocolAndHost, 16<<20, make([]byte, 16<<20-1))
			stalled = append(stalled, sim.send(request))
		}
		synctest.Wait()
		large := pt.Event("large", `"data":"`+strings.Repeat("x", 1<<20)+`"`)
		sim.Post("/", "application/cloudevents+json", large).Expect(429, "too many large requests")
		sim.Publish(pt.Event("small"))
		for _, conn := range stalled {
			expectResponseThenClose(sim.t, conn, "400 Bad Request")
		}
		sim.Publish(large)
	})
}

func TestAnImportTimesOutAfterFifteenMinutes(t *testing.T) {
	withSimulation(t, func(sim *simulation) {
		file := pt.Event("1")
		begun := "POST /api/import" + protocolAndHost + sim.authorization("admin") +
			fmt.Sprintf("Connection: close\r\nContent-Length: %d\r\n\r\n{", len(file))
		start := time.Now()
		slow, stalled := sim.send(begun), sim.send(begun)
		<-time.After(15*time.Minute - time.Second)
		_, err := io.WriteString(slow, file[1:])
		pt.Must(sim.t, err)
		expectResponseThenClose(sim.t, slow, `"imported":1`)
		expectResponseThenClose(sim.t, stalled, "400 Bad Request", "did not arrive in the time")
		expectElapsed(sim.t, start, 15*time.Minute)
	})
}

func TestAWriteToAReaderTimesOutAfterThirtySeconds(t *testing.T) {
	for _, path := range []string{"/stream/events", "/api/export", "/api/events", "/api/events/1", "/api/events/1/raw"} {
		t.Run(path, func(t *testing.T) {
			withSimulation(t, func(sim *simulation) {
				sim.Publish(pt.Event("1"))
				request := "GET " + path + protocolAndHost + sim.authorization("user") + "\r\n"
				slow, stalled := sim.send(request), sim.send(request)
				<-time.After(29 * time.Second)
				_, err := slow.Read(make([]byte, 4096))
				pt.Must(sim.t, err)
				pt.Must(sim.t, slow.Close())
				<-time.After(2 * time.Second)
				if _, err := stalled.Read(make([]byte, 4096)); err != io.EOF { //nolint:errorlint // a pipe does not wrap it
					sim.t.Errorf("the stalled reader's connection: %v, want it closed", err)
				}
			})
		})
	}
}

func TestOtherResponsesTimeOutAfterTwoMinutes(t *testing.T) {
	withSimulation(t, func(sim *simulation) {
		request := "GET /health" + protocolAndHost + "Connection: close\r\n\r\n"
		slow, stalled := sim.send(request), sim.send(request)
		<-time.After(2*time.Minute - time.Second)
		expectResponseThenClose(sim.t, slow, "200 OK")
		<-time.After(2 * time.Second)
		if answer, _ := io.ReadAll(stalled); len(answer) > 0 {
			sim.t.Errorf("the answer was still waiting: %s", answer)
		}
	})
}

func TestASlowClientReceivesAllOfALargeEvent(t *testing.T) {
	for _, path := range []string{"/api/export?format=csv", "/api/events", "/api/events/1", "/api/events/1/raw"} {
		t.Run(path, func(t *testing.T) {
			withSimulation(t, func(sim *simulation) {
				sim.Publish(pt.Event("1", `"data":"`+strings.Repeat("~", 2<<20)+`"`))
				conn := sim.send("GET " + path + protocolAndHost + sim.authorization("user") + "Connection: close\r\n\r\n")
				var answer strings.Builder
				for err := error(nil); err == nil; <-time.After(10 * time.Second) {
					_, err = io.CopyN(&answer, conn, 64<<10)
				}
				if got := strings.Count(answer.String(), "~"); got != 2<<20 {
					sim.t.Errorf("%d bytes of the data came", got)
				}
			})
		})
	}
}

func TestAnIdleStreamOutlivesTheRequestTimeouts(t *testing.T) {
	withSimulation(t, func(sim *simulation) {
		conn := sim.send("GET /stream/events" + protocolAndHost + sim.authorization("user") + "\r\n")
		var received pt.Buffer
		go func() { _, _ = io.Copy(&received, conn) }()
		<-time.After(5*time.Minute + time.Second)
		sim.Publish(pt.Event("late"))
		synctest.Wait()
		if pings := strings.Count(received.String(), ": ping"); pings != 20 || !strings.Contains(received.String(), `"late"`) {
			sim.t.Errorf("%d pings, want one in 15 seconds and then the event: %s", pings, received.String())
		}
	})
}

func TestTheLongestWaitIsAnswered(t *testing.T) {
	withSimulation(t, func(sim *simulation) {
		start := time.Now()
		sim.As("user").Get("/api/events?wait=60s").Expect(200, `"events":[]`)
		expectElapsed(sim.t, start, time.Minute)
	})
}

func TestAPageGetsTenUpdatesASecondOfAHundredRows(t *testing.T) {
	withSimulation(t, func(sim *simulation) {
		conn := sim.send("GET /ui/stream?events" + protocolAndHost + sim.authorization("user") + "\r\n")
		var received pt.Buffer
		go func() { _, _ = io.Copy(&received, conn) }()
		synctest.Wait()
		for range 50 {
			sim.Publish(pt.Events(1, 50)...)
			<-time.After(20 * time.Millisecond)
		}
		<-time.After(time.Second)
		// The stream may also send an initial burst of 1,000 rows.
		updates, rows := strings.Count(received.String(), "\nid: "), strings.Count(received.String(), "data-seq=")
		if updates < 9 || updates > 11 || rows < 1800 || rows > 2100 {
			sim.t.Errorf("2,500 events in a second made %d updates with %d rows", updates, rows)
		}
	})
}

func TestASimulatedFailureDelaysAMinuteAndEndsAfterADay(t *testing.T) {
	withSimulation(t, func(sim *simulation) {
		start := time.Now()
		sim.As("admin").Submit("/api/settings/failure", "status=503&minutes=1440&delay=60000").Expect(200)
		sim.advanceClock(24*time.Hour - time.Second)
		sim.Post("/", "application/cloudevents+json", pt.Event("1")).Expect(503, "simulated")
		expectElapsed(sim.t, start, 24*time.Hour+59*time.Second)
		sim.Publish(pt.Event("2"))
	})
}

func TestTheProviderTimesOutAfterFiveSeconds(t *testing.T) {
	withSimulation(t, func(sim *simulation) {
		silent := sim.listen(providerAddress)
		defer func() { _ = silent.Close() }()
		start := time.Now()
		sim.Get("/auth/login").Expect(503, "cannot be reached")
		expectElapsed(sim.t, start, 5*time.Second)
	})
}

// withStolenCookies returns a client that keeps sending a response's cookies after they have expired.
func withStolenCookies(client pt.Client, answer pt.Response) pt.Client {
	var pairs []string
	for _, cookie := range (&http.Response{Header: answer.Header}).Cookies() {
		pairs = append(pairs, cookie.Name+"="+cookie.Value)
	}
	return client.With("Cookie", strings.Join(pairs, "; "))
}

func TestASignInExpiresAfterThirtyMinutes(t *testing.T) {
	withSimulation(t, func(sim *simulation) {
		finish := func(begun pt.Response) pt.Response {
			callback := sim.Submit(begun.Header.Get("Location"), "username=user").Expect(303).Header.Get("Location")
			return withStolenCookies(sim.Client, begun).Get(callback)
		}
		first, second := sim.Get("/auth/login"), sim.Get("/auth/login")
		sim.advanceClock(30*time.Minute - time.Second)
		finish(first).Expect(303)
		sim.advanceClock(2 * time.Second)
		finish(second).Expect(400, "expired")
	})
}

func TestALoginEndsAfterThirtyDaysHoweverOftenItIsUsed(t *testing.T) {
	withSimulation(t, func(sim *simulation) {
		browser := sim.WithCookies()
		user := withStolenCookies(sim.Client, browser.Get(browser.Authorize("/auth/login", "user")).Expect(303))
		const refreshCount = 32 // This is often enough to keep the provider's session alive.
		for range refreshCount {
			sim.advanceClock((30*24*time.Hour - time.Minute) / refreshCount)
			user.Get("/api/events").Expect(200)
		}
		sim.advanceClock(time.Minute)
		user.Get("/api/events").Expect(401)
	})
}
