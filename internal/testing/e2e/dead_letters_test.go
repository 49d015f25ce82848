package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	pt "cloudevent-player/internal/testing/playertest"
)

// deadLetter is a record as kcat writes and reads it.
type deadLetter struct {
	topic, key, value string
	headers           []string
}

func (d deadLetter) String() string {
	return fmt.Sprintf("%s|%s|%s|%s", d.key, d.topic, strings.Join(d.headers, ","), d.value)
}

// deadLetters returns runs of records that share their headers, because kcat gives all of its records the same ones.
// A third are no CloudEvents, a third are in binary mode, and a third in structured mode.
func deadLetters(currency string) (runs [][]deadLetter) {
	for n := range 500 {
		run := n * 12 / 500
		letter := deadLetter{
			topic: []string{"shop.orders", "shop.payments"}[run%2], key: fmt.Sprint("key-", n%30),
			value: fmt.Sprintf(`{"n": %d, "currency": %q, "total": 1.50, "big": 9007199254740993}`, n, currency),
		}
		letter.headers = []string{"kafka_dlt-original-topic=" + letter.topic, "hop=a", "hop=b", "idempotency-key=i"}
		switch run % 3 {
		case 1:
			letter.headers = append(letter.headers, "ce_specversion=1.0", fmt.Sprint("ce_id=", run), "ce_source=/shop", "ce_type=t")
		case 2:
			letter.headers = append(letter.headers, "content-type=application/cloudevents+json")
			letter.value = pt.Event(fmt.Sprint("e", n), `"data":`+letter.value)
		}
		if run == len(runs) {
			runs = append(runs, nil)
		}
		runs[run] = append(runs[run], letter)
	}
	return runs
}

func (k realKafka) repairDeadLetters(t *testing.T) {
	dead := k.topic(t, "dead", 3)
	k.topic(t, "shop.orders", 3)
	k.topic(t, "shop.payments", 3)
	for _, run := range deadLetters("euro") {
		var lines string
		for _, letter := range run {
			lines += letter.key + "|" + letter.value + "\n"
		}
		shell(t, "", "kcat -P -b "+k.Host+" -t dead -K '|' -H 'error=unknown currency' -H "+strings.Join(run[0].headers, " -H ")+
			" < "+pt.WriteFile(t, lines))
	}
	p := pt.StartWithLogin(t, "API_SOURCES="+dead+"?from=earliest&wrap=true",
		"API_DEFAULT_GENERATOR_GATEWAYS=kafka://"+k.Host+"/shop.*")
	p.As("admin").WaitForEvents(500)

	b := signedIn(t, p.URL, "admin")
	b.visit("/?filter=header.error:*currency*")
	b.click("[data-seq='500'] .type")
	b.waitForText("#message-headers", "unknown currency")
	b.exec(`$("#message-headers").scrollIntoView({block: "center"})`)
	b.checkScreen("dead-letter")
	b.visit("/replay?filter=header.error:*currency*")
	b.waitForText("#replay-preview", "wildcard")
	b.click("[data-topic-from='header.kafka_dlt-original-topic']")
	b.fill("#set", "data.currency=EUR")
	b.fill("#remove", "header.error")
	b.waitForText("#replay-preview", "unknown currency")
	b.waitForText("#replay-preview", "shop.payments: 250 events")
	b.checkScreen("replay-preview")
	b.click("#send")
	b.waitForText(".task-card", "500 of 500")
	b.checkScreen("replay-repaired")

	var got, want []string
	for _, topic := range []string{"shop.orders", "shop.payments"} {
		output := shell(t, "", "kcat -C -e -q -b "+k.Host+" -t "+topic+` -X fetch.wait.max.ms=10 -f '%k|%t|%h|%s\n'`)
		got = append(got, strings.Split(strings.TrimSpace(output), "\n")...)
	}
	for _, letter := range slices.Concat(deadLetters("EUR")...) {
		want = append(want, letter.String())
	}
	byKeyAndTopic := func(a, b string) int {
		return slices.Compare(strings.Split(a, "|")[:2], strings.Split(b, "|")[:2])
	}
	slices.SortStableFunc(got, byKeyAndTopic)
	slices.SortStableFunc(want, byKeyAndTopic)
	if !slices.Equal(got, want) {
		t.Errorf("the topics have:\n%s\nand not:\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}

	// A replay to another topic must put each key where librdkafka has put it there.
	other := k.topic(t, "hashed", 5)
	shell(t, "", "seq 0 29 | sed 's/.*/key-&|first/' | kcat -P -K '|' -t hashed -b "+k.Host)
	replayAll(t, p.As("admin"), other)
	places := strings.Fields(shell(t, "", "kcat -C -e -q -t hashed -X fetch.wait.max.ms=10 -f '%k@%p ' -b "+k.Host))
	if places = slices.Compact(slices.Sorted(slices.Values(places))); len(places) != 30 {
		t.Errorf("30 keys are at %q", places)
	}
}
