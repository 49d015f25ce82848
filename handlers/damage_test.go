package handlers_test

import (
	"fmt"
	"strings"
	"testing"

	"cloudevent-player/internal/eventlog/block"
	pt "cloudevent-player/internal/testing/playertest"
)

// The first block has the events up to sealedEvents. Two commits of ten follow it.
const sealedEvents = block.MaxEvents

func storeToDamage(t *testing.T) *pt.Player {
	t.Helper()
	p := pt.StartWithLogin(t, pt.SessionSecret)
	events := pt.Events(1, sealedEvents-3, `"data":{"n":1}`)
	p.Publish(append(events, pt.Events(sealedEvents-2, sealedEvents, `"data":{"rare":"some rare value"}`)...)...)
	pt.Eventually(t, "a block is sealed", func() bool { return hasBlocks(t, p) })
	p.Publish(pt.Events(sealedEvents+1, sealedEvents+10, `"data":{"n":1}`)...)
	p.Publish(pt.Events(sealedEvents+11, sealedEvents+20, `"data":{"n":1}`)...)
	p.Stop()
	return p
}

// flipBit damages the content of the rows that a condition selects.
func flipBit(t *testing.T, address, table, condition string) {
	t.Helper()
	db := pt.OpenDatabase(t, address)
	defer func() { pt.Must(t, db.Close()) }()
	var content []byte
	pt.Must(t, db.QueryRowContext(t.Context(), `SELECT content FROM `+table+` WHERE `+condition).Scan(&content))
	content[len(content)*3/4] ^= 4
	_, err := db.ExecContext(t.Context(), `UPDATE `+table+` SET content = $1 WHERE `+condition, content)
	pt.Must(t, err)
}

func TestDamageToWhatCanBeDerivedCostsNoEvent(t *testing.T) {
	t.Parallel()
	p := storeToDamage(t)
	parts := map[string]int{"directory": 0, "arrivals": 1, "offsets": 2, "identities": 3, "Bloom filter": 4, "own times": 68,
		"sizes": 101}
	for name, part := range parts {
		flipBit(t, p.Database, "block_parts", fmt.Sprint("part = ", part))
		p.Restart()
		admin := p.As("admin")
		p.Publish(pt.Event("1", `"subject":`+quote(name)))
		admin.Get("/api/events?limit=1").Expect(200, name, `"duplicate":true`)
		for filter, want := range map[string]int{"data.n:1 size:>1": sealedEvents + 17, `"some rare value"`: 3} {
			equal(t, name+": "+filter, admin.Get("/api/count?last=1h&"+filterParam(filter)).Body, fmt.Sprintf(`{"count":%d}`+"\n", want))
		}
		equal(t, name+": the export", strings.Count(admin.Get("/api/export?format=ndjson&before=4117").Expect(200).Body, "\n"), 4116)
		p.Stop()
	}
}

func TestUnreadableEventsAreSkippedReportedAndCanBeDeleted(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		damage      func(address string)
		first, last int
	}{
		"a commit":      {func(address string) { flipBit(t, address, "commits", "last_seq = 4106") }, 4097, 4106},
		"a lost commit": {func(address string) { execute(t, address, "DELETE FROM commits WHERE last_seq = 4106") }, 4097, 4106},
		"a column": {func(address string) { flipBit(t, address, "block_parts", "part = (SELECT max(part) FROM block_parts)") },
			4094, 4096},
		"a lost column": {func(address string) {
			execute(t, address, "DELETE FROM block_parts WHERE part = (SELECT max(part) FROM block_parts)")
		}, 4094, 4096},
	} {
		p := storeToDamage(t)
		c.damage(p.Database)
		p.Restart()
		t.Run(name, func(t *testing.T) {
			admin, lost := p.As("admin").ForSubtest(t), c.last-c.first+1
			p.Publish(pt.Event("new"))
			left, says := sealedEvents+21-lost, fmt.Sprintf(`"unreadable":%d}`, lost)
			admin.Get("/api/count?filter=-data.rare:some").Expect(200, fmt.Sprintf(`"count":%d,`, left), says)
			for _, route := range []string{"count?", "events?limit=30", "values?field=type", "fields?", "types?", "timeline?"} {
				admin.Get("/api/"+route).Expect(200, says)
			}
			for _, route := range []string{"count?before=4000", "events?limit=5", "export?before=4000"} {
				equal(t, route+" is incomplete", strings.Contains(admin.Get("/api/"+route).Expect(200).Body, "unreadable"), false)
			}
			admin.Get(fmt.Sprint("/api/events/", c.first)).Expect(404, "is unreadable")
			deleteEvents(admin, `{"filter":"data.n:1","dry_run":true}`).Expect(200, says)
			admin.Get("/api/export?after=4090").Expect(500, "incomplete")
			admin.Get("/api/asyncapi").Expect(500, "incomplete")
			admin.Stream("/stream/events?after=4090").Until(fmt.Sprintf(`{"first":%d,"last":%d,"missed":%d,%s`, c.first, c.last, lost,
				says))
			admin.Get("/").Expect(200, fmt.Sprintf("%d events cannot be read", lost))
			replay(admin, startGateway(t, respondWith(200, "")), `"filter":"id:new"`).Expect(500, "incomplete")

			p.Restart()
			admin = p.As("admin").ForSubtest(t)
			admin.Get("/api/stats").Expect(200, fmt.Sprintf(`"unreadable_seqs":[{"first":%d,"last":%d}]`, c.first, c.last))
			link := admin.Get("/admin/stats").Find("#unreadable-seqs a").AttrOr("href", "")
			confirmDeletion(admin, admin.Get(link).Expect(200)).Expect(200, fmt.Sprintf("Deleted %d events", lost))
			equal(t, "the count", admin.Get("/api/count").Body, fmt.Sprintf(`{"count":%d}`+"\n", left))
			equal(t, "the export", strings.Count(admin.Get("/api/export?format=ndjson").Expect(200).Body, "\n"), left)
			equal(t, "damaged rows", pt.QueryNumber(t, p.Database, `SELECT count(*) FROM block_parts WHERE part < 0`), 0)
		})
	}
}

func TestDamageToTheNumbersOfARowCostsNothing(t *testing.T) {
	t.Parallel()
	p := storeToDamage(t)
	p.Restart()
	answers := func() (all string) {
		for _, route := range []string{"count?last=1h&filter=data.n:1", "events?limit=1", "events/1"} {
			all += p.As("admin").Get("/api/" + route).Expect(200).Body
		}
		return all
	}
	before := answers()
	for _, damage := range []string{
		"commits SET end_offset = end_offset + 4294967296 WHERE last_seq = 4116",
		"commits SET received_at = received_at + 17592186044416, first_seq = first_seq - 2",
		"commits SET last_seq = last_seq + 65536 WHERE last_seq = 4106",
		"commits SET spare = '9' || substr(spare, 2)",
		"blocks SET generation = 1, first_seq = 3", "blocks SET format = 0", "block_parts SET generation = 1",
		"log_state SET trimmed_seq = 4096",
	} {
		p.Stop()
		execute(t, p.Database, "UPDATE "+damage)
		p.Restart()
		equal(t, damage, answers(), before)
	}
}

func TestAnEventSaysWhatItHasLost(t *testing.T) {
	t.Parallel()
	const violationsPart, requestPart, duplicatesPart = 76, 77, 86
	p := pt.StartWithLogin(t, pt.SessionSecret, "API_SCHEMAS="+pt.Folder(t, map[string]string{"test.type.json": `{"type":"null"}`}))
	p.Publish(pt.Event("1", `"data":1`), pt.Event("2"), pt.Event("1"))
	deleteEvents(p.As("admin"), `{"seqs":[2]}`).Expect(200) // A deletion seals the events.
	p.Stop()
	for _, part := range []int{violationsPart, requestPart, duplicatesPart} {
		flipBit(t, p.Database, "block_parts", fmt.Sprint("part = ", part))
	}
	p.Restart()
	p.As("admin").Get("/api/events?filter=is:invalid").Expect(200, `"seq":1,`, "it is not known whether the data fits")
	p.As("admin").Get("/api/export?format=records").Expect(200, "the request that brought this event is missing")
	equal(t, "the duplicates", p.As("admin").List("filter=is:duplicate").Seqs(), "[3]")
}

func TestDamagedDecodedDataIsDecodedAgain(t *testing.T) {
	t.Parallel()
	registry, isDown := startRegistry(t)
	p := pt.StartWithLogin(t, registry,
		pt.Policy(t, `roles: {operator: {masked: [data.email]}, user: {visible: "-data.amount:>1"}}`))
	postBytes(p, "order", "application/avro", framedAvro)
	p.Publish(pt.Event("plain", `"data":{"amount":0}`))
	sealAll(p)
	for _, part := range []string{"84", "85", "(SELECT max(part) FROM block_parts)"} {
		p.Stop()
		flipBit(t, p.Database, "block_parts", "part = "+part)
		isDown.Store(true)
		p.Restart()
		admin := p.As("admin")
		admin.Get("/api/events/1").Expect(200, `"pending":true`)
		equal(t, part+": the bytes", admin.Get("/api/events/1/raw").Body, framedAvro)
		equal(t, part+": the undecoded events", admin.List("filter=is:undecoded").Seqs(), "[1]")
		equal(t, part+": the visible events", p.As("user").List("").Seqs(), "[2]")
		equal(t, part+": the mask is passed", strings.Contains(p.As("operator").Get("/api/events/1/raw").Body, "ann@"), false)
		isDown.Store(false)
		pt.Eventually(t, "the event is decoded", func() bool { return strings.Contains(admin.Get("/api/events/1").Body, avroJSON) })
		equal(t, part+": the count", admin.Get("/api/count?filter=data.amount:>=0").Body, `{"count":2}`+"\n")
	}
}
