package handlers_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"cloudevent-player/internal/eventlog/block"
	pt "cloudevent-player/internal/testing/playertest"
)

// secretMarker is in every masked text and every hidden event, and in nothing else.
const secretMarker = "zqsecret"

// sampleLimits is what visibilitySampler.event applies by hand. The filter tests a masked field, which it must see unmasked.
const sampleLimits = `{visible: "type:shop.* -ext.tenant:internal -data.customer.email:zqsecret-staff -data.tags:internal",
  masked: [subject, ext.auth*, data.customer.email, data.cards.*.number, data.address, data.pin, data.**.iban, data.after.email]}`

// lastEventID names the newest event, which is visible, so that a test knows where a stream has caught up.
const lastEventID = "last"

type visibilitySampler struct{ *rand.Rand }

func (s visibilitySampler) pick(choices ...string) string { return choices[s.IntN(len(choices))] }

func (s visibilitySampler) secret() string {
	return secretMarker + "-" + s.pick("ann", "bob", "cy", "a-long-value-for-the-index")
}

// event returns an event as it is sent, and as the restricted person sees it. The latter is empty if they do not.
// Each masked value is written between « and », so masking needs none of the player's code.
func (s visibilitySampler) event() (sent, seen string) {
	hide := func(json string) string { return "«" + json + "»" }
	eventType, tenant, email := s.pick("shop.paid", "shop.sent", "shop.lost"), s.pick("acme", "globex"), s.secret()
	note, isHidden := s.pick("red", "green", "blue", "***"), true
	tags := s.pick(`"a"`, `["a","b"]`, `[]`)
	switch s.IntN(12) {
	case 0:
		eventType = "hr." + secretMarker
	case 1:
		tenant = "internal"
	case 2:
		email = secretMarker + "-staff"
	case 3:
		tags = s.pick(`"internal"`, `["a","internal"]`, `[["internal"]]`)
	default:
		isHidden = false
	}
	members := []string{`"type":` + quote(eventType), `"source":` + quote(s.pick("/a", "/b")), `"tenant":` + quote(tenant)}
	data := []string{`"customer":{"name":` + quote(s.pick("Ann", "Bob")) + `,"email":` + hide(quote(email)) + `}`, `"tags":` + tags}
	if isHidden {
		note = s.secret()
		data = append(data, quote(secretMarker+"key")+":1")
	}
	for _, optional := range []string{
		fmt.Sprintf(`"amount":%d`, s.IntN(50)), `"note":` + quote(note), `"pin":` + hide(s.pick("1234", "77", "null", "true")),
		`"address":` + hide(fmt.Sprintf(`{"city":%q,"%sdoor":[1]}`, s.secret(), secretMarker)),
		s.pick(
			fmt.Sprintf(`"cards":[{"number":%s,"brand":"visa"},{"brand":"amex"},{"number":%s}]`, hide(quote(s.secret())), hide("4111")),
			fmt.Sprintf(`"cards":{"Number":%s,"brand":"visa"}`, hide(quote(s.secret())))),
		fmt.Sprintf(s.pick(`"bank":{"iban":%s}`, `"bank":[{"accounts":[{"IBAN":%s}]}]`, `"Customer":{"Email":%s}`),
			hide(quote(s.secret()))),
		s.pick(`"after":{"email":`+hide(quote(s.secret()))+`}`, `"after":`+hide(quote(`{"email":`+quote(s.secret())+`}`)),
			`"after":null`),
	} {
		if s.IntN(3) > 0 {
			data = append(data, optional)
		}
	}
	for _, optional := range []string{
		`"subject":` + hide(quote(s.secret())), `"authid":` + hide(quote(s.secret())), `"time":"?"`,
		`"traceparent":"00-` + strings.Repeat(s.pick("a", "b", "c"), 32) + `-bbbbbbbbbbbbbbbb-01"`,
	} {
		if s.IntN(3) == 0 {
			members = append(members, optional)
		}
	}
	switch kind := s.IntN(20); {
	case isHidden || kind > 2:
		members = append(members, `"data":{`+strings.Join(data, ",")+`}`)
	case kind == 0: // The filter depends on data that cannot be read.
		members, isHidden = append(members, `"datacontenttype":"text/plain"`, `"data":`+quote(s.secret())), true
	case kind == 1:
		members = append(members, `"data":[1,"red"]`)
	}
	sent, seen = unmaskedAndMasked(pt.Event(fmt.Sprint("e", s.IntN(3000)), members...))
	if isHidden {
		return sent, ""
	}
	return sent, seen
}

func unmaskedAndMasked(text string) (unmasked, masked string) {
	for i, part := range strings.Split(strings.ReplaceAll(text, "»", "«"), "«") {
		unmasked += part
		if i%2 == 1 {
			part = `"***"`
		}
		masked += part
	}
	return unmasked, masked
}

func (s visibilitySampler) field() string {
	return s.pick("subject", "ext.authid", "data.customer.email", "data.cards.*.number", "data.cards.0.number", "data.address",
		"data.address.city", "data.pin", "data", "data.customer", "data.note", "data.amount", "type", "ext.tenant",
		"data.cards.*.brand", "data.cards.number", "data.**.iban", "data.bank.**", "data.c*.*", "data.after", "data.tags", "ext.*")
}

func (s visibilitySampler) term() string {
	var term string
	switch s.IntN(7) {
	case 0:
		term = s.pick(s.secret(), secretMarker, "4111", "1234", "door", "city", "red", "internal", `"\*\*\*"`, "visa")
	case 1:
		term = s.pick("is:duplicate", "is:duplicate", "is:warned", "type:shop.paid", "type:hr.*", "ext.tenant:internal")
	case 2:
		term = "has:" + s.field()
	case 3:
		term = s.pick("data.pin", "data.cards.*.number", "data.amount") + s.pick(":>20", ":<2000", ":77", ":4111")
	default:
		term = s.field() + ":" + s.pick(s.secret(), s.secret(), "zq*", "*ann", `"\*\*\*"`, `~"^z"`, "*", "red", "null")
	}
	return s.pick("", "-") + term
}

func (s visibilitySampler) filter() string {
	text := s.term()
	for range s.IntN(3) {
		text += s.pick(" ", " OR ") + s.term()
	}
	return text
}

// fill gives one player every event and the other what the restricted person sees, enough for a sealed block and more.
// It returns each visible event's seq in the first player, and the seqs of the hidden ones.
func (s visibilitySampler) fill(t *testing.T, full, plain *pt.Player) (visible, hidden []int) {
	t.Helper()
	publish := func(count int, extra ...string) {
		var allSent, allSeen []string
		for i := range count + len(extra) {
			sent, seen := s.event()
			if i >= count {
				sent, seen = extra[i-count], extra[i-count]
			}
			allSent = append(allSent, sent)
			if seq := len(visible) + len(hidden) + 1; seen == "" {
				hidden = append(hidden, seq)
			} else {
				visible, allSeen = append(visible, seq), append(allSeen, seen)
			}
		}
		full.Publish(allSent...)
		plain.Publish(allSeen...)
	}
	for range 8 {
		publish(pt.Size(block.MaxEvents/8+20, 50))
	}
	admin := full.As("admin")
	pt.Eventually(t, "the events are sealed or indexed", func() bool {
		// Fewer than 64 are never indexed, and such a rest remains if the indexing began between two batches.
		return (testing.Short() || hasBlocks(t, full)) &&
			pt.JSON[map[string]any](admin.Get("/api/stats"))["unindexed_events"].(float64) < 64
	})
	publish(30, pt.Event(lastEventID, `"type":"shop.paid"`)) // These are too few to be indexed.
	return visible, hidden
}
