package tasks

import (
	"errors"
	"math"
	"testing"
	"time"
	"unicode/utf8"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/transport"

	"github.com/tidwall/gjson"
)

// The rule is tested on addresses alone, so no connection is made.
func TestLinkLocalAddressesAreRefused(t *testing.T) {
	for host, refused := range map[string]bool{
		"169.254.0.7": true, "::ffff:169.254.0.7": true, "fe80::1": true, "fe80::1%eth0": true, "fd00:ec2::254": true,
		"127.0.0.1": false, "10.0.0.1": false, "::1": false, "broker.example": false,
	} {
		if err := transport.CheckAddress(host); (err != nil) != refused {
			t.Errorf("%s: %v", host, err)
		}
	}
	if err := checkHost("http://me@[fe80::1]:80/events"); !errors.Is(err, transport.ErrLinkLocal) {
		t.Errorf("a link-local URL: %v", err)
	}
}

func TestPercentilesAreWithinTwoPercent(t *testing.T) {
	var h histogram
	if got := h.latency(); got != (api.Latency{}) {
		t.Errorf("with no answers: %v", got)
	}
	for ms := range 1000 {
		h.add(time.Duration(ms+1)*time.Millisecond, 3)
	}
	if got := h.latency(); math.Abs(got.P50/500-1) > 0.02 || math.Abs(got.P99/990-1) > 0.02 || got.Max != 1000 {
		t.Errorf("of 1 to 1000 ms: %v", got)
	}
}

func FuzzRequest(f *testing.F) {
	f.Add(`{"event_gateway":"http://a","event_source":"/s","event_type":"t","event_data":"[1]","iterations":"2","delay":1e3}`)
	f.Add(`{"event_source":"/{{name}}","event_type":"t{{seq}}","template":true,"extensions":{"a":1,"b":" {{pick \"x y\"}}"},` +
		`"event_data":"{\"a\":{{int 1 5}},\"b\":\"{{pick \"\\\"\"}}\"}","datacontenttype":"a/b+json"}`)
	f.Fuzz(func(t *testing.T, body string) {
		request, err := ParseRequest([]byte(body))
		if err != nil {
			return
		}
		if again, err := ParseRequest(request.JSON()); utf8.ValidString(body) && (err != nil || again != request) {
			t.Fatalf("saved as %s, it reads %v, %v", request.JSON(), again, err)
		}
		var problems fieldErrors
		request.plan(&problems)
		if len(problems) > 0 {
			return
		}
		events, err := request.Preview(1)
		if err != nil && request.Template {
			return // A random value can make one event invalid and another valid.
		}
		if err != nil || !gjson.Valid(events[0].JSON) || event.Parse(events[0].JSON).Source == "" {
			t.Fatalf("an accepted request gives %v, %v", events, err)
		}
	})
}

func TestLagIsAttributedToItsMainCause(t *testing.T) {
	for gatewayTime, want := range map[time.Duration]string{
		1900 * time.Millisecond: "The gateway cannot keep up",
		900 * time.Millisecond:  "The player cannot keep up, or had to retry",
	} {
		task := activeTask{concurrency: 2}
		task.recordAttempt(1, transport.Result{Duration: gatewayTime}, time.Second, false)
		if task.lagCause != want {
			t.Errorf("two senders are a second late after %s at the gateway: %q, want %q", gatewayTime, task.lagCause, want)
		}
	}
}
