package block

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog/tagged"
	"cloudevent-player/internal/eventlog/wire"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/rawjson"
)

// generator makes events and filters from a small vocabulary, so that they often meet.
type generator struct{ *rand.Rand }

func (g generator) pick(choices ...string) string { return choices[g.IntN(len(choices))] }

func (g generator) scalar() string {
	return g.pick(`"ab"`, `"AB cd"`, `"Straße"`, `"caf\u00e9"`, `"q\"t\\"`, `""`, `"1"`, `"007"`, `"null"`, `"a:b,c"`,
		`1`, `1.0`, `-0`, `2.5e1`,
		`100`, `9007199254740993`, `9007199254740992`, `1E+400`, `-1e-400`, `true`, `null`, `"2026-01-02T03:04:05+01:00"`,
		`"2026-01-02T02:04:06Z"`, `100.0`, `1e2`, `"{\"a\":1}"`, `"[1]"`, `"{\"specversion\":1}"`,
		fmt.Sprintf(`"%016x%016x"`, g.IntN(40)*0x1234567890abcd, g.IntN(3)))
}

func (g generator) value(depth int, isOdd bool) string {
	var parts []string
	switch kind := g.IntN(4); {
	case depth == 0 || kind < 2:
		return g.scalar()
	case kind == 2:
		for range g.IntN(4) {
			parts = append(parts, g.value(depth-1, isOdd))
		}
		return "[" + strings.Join(parts, g.pick(",", " ,\n")) + "]"
	}
	return g.object(depth, isOdd)
}

// object repeats keys, and has some that look like paths, only if isOdd.
func (g generator) object(depth int, isOdd bool) string {
	keys := []string{`"a"`, `"b"`, `"Größe"`}
	if isOdd {
		keys = append(keys, `"\u0061"`, `"a.b"`, `"0"`, `"*"`, `""`, `"A"`, `"data"`, g.pick(`"subject"`, `"subject"`, `"specversion"`))
	}
	var members []string
	for _, i := range g.Perm(len(keys))[:g.IntN(len(keys)+1)] {
		members = append(members, keys[i]+g.pick(":", " : ")+g.value(depth-1, isOdd))
	}
	return "{" + strings.Join(members, ",") + "}"
}

func (g generator) data(isOdd bool) string {
	object := g.object(3, isOdd && g.IntN(4) == 0)
	switch kind := g.IntN(60); {
	case kind == 0:
		return `"datacontenttype":"text/plain","data":` + rawjson.Quote(object)
	case kind == 1:
		return `"data":` + g.value(2, false)
	case !isOdd || kind > 7:
		number := g.pick("1", "1.0", "-3", "25", "1e400", "99.999999999999999999")
		list := strings.TrimSuffix(strings.Repeat(`{"x":`+g.scalar()+`},{"x":1},`, g.IntN(3)), ",")
		return `"data":{"list":[` + list + `],"n":` + number + strings.Replace(","+object[1:], ",}", "}", 1)
	case kind == 2:
		return `"data_base64":"` + base64.StdEncoding.EncodeToString([]byte(g.pick(object, "\x00\xffab"))) + `"`
	case kind == 3:
		return `"data":` + strings.Repeat(`{"a":`, 20) + g.scalar() + strings.Repeat("}", 20)
	case kind == 4:
		return g.pick(`"tenant":"first","tenant":{"a": 1}`, `"Tenant":`+g.scalar(), `"TENANT":["ab",[1]]`)
	}
	// Maps whose keys are names, ids or addresses, of which there are thousands in a block.
	var members []string
	for range []int{3, 300}[g.IntN(2)] {
		key := fmt.Sprintf(g.pick("k%d", "k%d", "%d", "u%d@x.a"), g.IntN(2000))
		members = append(members, fmt.Sprintf(`"%s":{"a":%s}`, g.pick(key, key, key, "7"), g.scalar()))
	}
	if g.IntN(4) > 0 {
		slices.Sort(members)
		members = slices.CompactFunc(members, func(a, b string) bool { return strings.HasPrefix(b, strings.Split(a, ":")[0]) })
	}
	return `"data":{"ids":{` + strings.Join(members, ",") + `},` + g.pick(`"a":1`, `"a.b":"ab"`, `"b":[1]`) + `}`
}

func (g generator) origin(seq int64) *event.Origin {
	origin := &event.Origin{Binding: event.Kafka, Name: "ab", Topic: g.pick("", "a\"b"), BodyIsNull: seq%5 == 0}
	if g.IntN(2) == 0 {
		origin.Partition, origin.Offset, origin.Key = new(seq%3), new(seq), new(g.pick("", "ab", "\xff", "Straße"))
		origin.Time, origin.DecodedKey = time.Unix(seq-300, seq), g.pick("", "", "café")
	}
	for range g.IntN(4) {
		header := event.Header{Name: g.pick("error", "Error", "ce_id", "a.b", "\xff"), IsNull: g.IntN(5) == 0, IsMasked: g.IntN(9) == 0}
		if !header.IsNull {
			header.Value = g.pick("", "ab", "AB cd", "100", "\x00\xff", "null")
		}
		origin.Headers = append(origin.Headers, header)
	}
	return origin
}

func (g generator) records(tb testing.TB, count int, isOdd bool) (records []*event.Record) {
	tb.Helper()
	var offset int64
	for seq := range int64(count) {
		header := http.Header{"Content-Type": {event.StructuredType}}
		body := fmt.Sprintf(`{"specversion":"1.0","id":"%d","source":"/s","type":%s,%s%s}`, g.IntN(500), g.pick(`"t"`, `"Ab.c"`),
			g.pick("", `"subject":`+g.scalar()+",", `"tenant":`+g.scalar()+",", `"time":"soon",`,
				`"time":"2001-09-09T02:46:40.00003+01:00",`), g.data(isOdd)) + g.pick("", "", "\n")
		if g.IntN(10) == 0 {
			header = http.Header{"Ce-Specversion": {"1.0"}, "Ce-Id": {"1"}, "Ce-Source": {"/s"}, "Ce-Type": {"t"},
				"Content-Type": {"application/json"}, "Traceparent": {"00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01"}}
			body = g.object(2, false) + g.pick("", "\n", "\xff")
		}
		received, err := event.Decode(header, body)
		if err != nil {
			tb.Fatalf("%s: %v", body, err)
		}
		received[0].Request = event.Request(g.pick("POST /", "POST /\nX: \xff", ""))
		if g.IntN(3) == 0 {
			received[0].Origin = g.origin(seq)
		}
		if g.IntN(8) == 0 {
			received[0].Decoded = &event.Decoded{Format: "avro", Schema: "a.B", Data: g.pick("", g.value(1, false), g.object(3, isOdd))}
		}
		if seq%11 == 0 {
			received[0].Violations = event.Violations{{Path: "/a/b", Message: "a \"reason\"\n"}, {Message: "ab"}}
		}
		offset += int64(received[0].Size())
		records = append(records, &event.Record{
			Received: received[0], Seq: 1000 + seq, ReceivedAt: time.UnixMicro(1e15 + seq/7), EndOffset: offset,
			DuplicateOf: int64(g.IntN(2) * g.IntN(1000)),
		})
	}
	return records
}

func (g generator) field() string {
	return g.pick("type", "subject", "id", "ext.tenant", "trace", "size", "origin.key", "origin.offset",
		"data.n", "data.n", "data.a", "data.b", "data.a.b", `data."a.b"`,
		"data.a.*", "data.b[0]", "data.a.*.b", "data.*", `data.a."*"`, "data.Größe", "data.ids.k7.a", "data.ids.k1500.a", "data.0",
		"data"+strings.Repeat(".a", 20), "data.list.1.x", "data.list.0", "data.list.x", "data.list.*.x", "data.**", "data.**.b",
		"data.a.**.a", "data.*.a", "data.G*e", "data.ids.*.a", "data.ids.k1*.a", "data.**.1", "ext.*", "ext.TEN*", "ext.Tenant",
		"data.ids.7.a", "data.ids.1500.a", "data.ids.*", "data.ids.*.a.a", `data.ids."u7@x.a".a`, "header.ERROR", "header.a.b",
		"header.*")
}

func (g generator) filter(depth int) string {
	switch kind := g.IntN(12); {
	case depth > 0 && kind < 3:
		return "(" + g.filter(depth-1) + g.pick(" ", " OR ", " AND ") + g.filter(depth-1) + ")"
	case depth > 0 && kind == 3:
		return "NOT " + g.filter(depth-1)
	case kind < 6:
		return g.pick("ab", "STRASSE", "CAFÉ", "grösse", `"q\"t"`, `"a":"ab"`, "1,1", ":1", "a:b,c", "e+4",
			"11", "ull", "k49", "u77@x", "error", `"b cd"`, "[]",
			"1234567890abcd0000", "e30", "**", `""`, "is:warned", "is:invalid", "is:duplicate", "has:data", "has:"+g.field())
	case kind < 8:
		return g.field() + ":" + g.pick(">", ">=", "<", "<=") +
			g.pick("1", "25", "100", "150", "9007199254740992", "1e399", "2026-01-02T02:04:05Z")
	case kind == 8:
		return g.field() + g.pick(`:~"^[0-9]+$"`, `:~"(?i)b c"`, `:~"^(AB )+c"`, `:~"7890ab?cd0+1"`)
	}
	return g.field() + ":" +
		g.pick("ab", "a*", "*", `"\*\*\*"`, `""`, "1", "null", "café", "Ab.c", "true", "001234567890abcd0000000000000001",
			"100", "1e2", "0", "25.0", "007")
}

func (g generator) mask() (mask query.Mask) {
	for range 1 + g.IntN(3) {
		mask = append(mask, must(query.ParseMaskedField(g.pick("subject", "ext.tenant", "ext.traceparent", "data", "data.n", "data.a",
			"data.a.b", "data.a.*", "data.b[0]", "data.list.*.x", "data.list.1", "data.*.b", "data.ids", "data.list.x", "data.**.b",
			"data.A.*.B", "data.grö*", "data.ids.*.a", "data.ids.1*", "data.b.0.a", "ext.*", "ext.t*"))))
	}
	return mask
}

func inMemory(first, last int64, parts [][]byte) *Block {
	return Stored(first, last, func(_ context.Context, first, last int) ([][]byte, error) {
		if last >= len(parts) {
			return nil, ErrDamaged
		}
		return parts[first : last+1], nil
	}, NewCache())
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func summary(tally query.Tally, fields []query.FieldCount) string {
	values, named := map[string]int{}, map[string]query.FieldCount{}
	for _, value := range tally.Values {
		values[value.Text] += value.Count
	}
	for _, f := range fields {
		named[f.Name] = query.FieldCount{Name: "", Count: named[f.Name].Count + f.Count, Kinds: named[f.Name].Kinds | f.Kinds}
	}
	return fmt.Sprint(tally.Present, values, named)
}

func checkRecords(t *testing.T, sealed *Block, records []*event.Record) {
	t.Helper()
	for record, err := range sealed.Records(t.Context(), sealed.RowsOf(0, sealed.Last+1).Backward) {
		if want := records[must(record, err).Seq-sealed.First]; !reflect.DeepEqual(record, want) {
			t.Fatalf("got back %+v, want %+v", record, want)
		}
	}
}

// underMask returns a view of a sealed block, and a block without columns that has the masked records.
func underMask(mask query.Mask, sealed *Block, records []*event.Record) (viewed, plain *Block) {
	masked := make([]*event.Record, len(records))
	for row, record := range records {
		masked[row] = mask.Apply(record)
	}
	present := func(_ context.Context, record *event.Record) (*event.Record, error) { return mask.Apply(record), nil }
	return sealed.Through(&View{Mask: mask, Present: present}), Of(masked)
}

func TestColumnsAnswerAsAPlainScanDoes(t *testing.T) {
	if testing.Short() {
		t.Skip("it has one goroutine, and is slow under the race detector")
	}
	ctx, env, matched := t.Context(), &query.Env{Oldest: 500}, 0
	for seed := range uint64(4) {
		g := generator{rand.New(rand.NewPCG(seed, 13))}
		records := g.records(t, 700-int(seed%4)*150, seed > 0)
		plain := Of(records)
		sealed, all := inMemory(plain.First, plain.Last, new(Encoder).Encode(records)), plain.RowsOf(0, 1e9)
		checkRecords(t, sealed, records)
		for i := range 200 {
			text := g.filter(2)
			if i >= 100 && i%5 == 0 { // From here on, the columns under a mask are held against the masked records.
				sealed, plain = underMask(g.mask(), sealed, records)
			}
			expr := *must(query.FromURL(url.Values{"filter": {text}})).Expr()
			if i < 100 && i%3 == 0 {
				expr = query.And{query.Restrict(query.Not{Operand: expr}, nil)}
			}
			if i%7 == 0 {
				expr = query.And{expr, query.OwnTime{From: 1e15 + int64(g.IntN(60)-10), To: 1e15 + int64(g.IntN(150))}}
			}
			got, want := must(sealed.Select(ctx, expr, all, env)), must(plain.Select(ctx, expr, all, env))
			for row := range all.All {
				if got.Has(row) != want.Has(row) {
					t.Fatalf("%s gives %v for %.2000s, stored as %.2000s", text, got.Has(row), plain.records[row].JSON, records[row].JSON)
				}
			}
			matched += got.Count()
			checkSummaries(t, text, sealed, plain, want, must(query.ParseField(g.field())), i%20 == 0)
		}
	}
	if matched < 10_000 {
		t.Errorf("only %d matches, which shows little", matched)
	}
}

func checkSummaries(t *testing.T, text string, sealed, plain *Block, rows Rows, field query.Field, comparesFields bool) {
	t.Helper()
	ctx := t.Context()
	describe := func(b *Block) string { return summary(must(b.Tally(ctx, field, rows)), nil) }
	if comparesFields && len(must(plain.Fields(ctx, rows))) < query.MaxCollectedFields {
		// Only a block can tell that an object with very many names is a map.
		isInMap := func(field query.FieldCount) bool { return strings.HasPrefix(field.Name, "data.ids.") }
		describe = func(b *Block) string {
			return summary(query.Tally{}, slices.DeleteFunc(must(b.Fields(ctx, rows)), isInMap))
		}
	}
	if got, want := describe(sealed), describe(plain); got != want {
		t.Fatalf("under %s, %s or the fields are\n%.1500s, want\n%.1500s", text, field, got, want)
	}
}

func TestABlockCanHaveHolesAndLargeEvents(t *testing.T) {
	ctx, records := t.Context(), generator{rand.New(rand.NewPCG(1, 1))}.records(t, 6, false)
	records[3].Decoded = nil
	records[3].Event = event.Parse(`{"id":"large","data":{"n":7,"text":"` + strings.Repeat("x", 300<<10) + `needle"}}`)
	for _, row := range []int{0, 2, 5} {
		records[row] = records[row].Tombstone()
	}
	b := inMemory(1000, 1005, new(Encoder).Encode(records))
	for text, want := range map[string]string{"-absent": "[1 3 4]", "data.n:7 needle": "[3]"} {
		expr := *must(query.FromURL(url.Values{"filter": {text}})).Expr()
		if got := fmt.Sprint(slices.Collect(must(b.Select(ctx, expr, b.RowsOf(0, 2000), &query.Env{})).All)); got != want {
			t.Errorf("%s gives the rows %s, want %s", text, got, want)
		}
	}
	for record, err := range b.Records(ctx, b.RowsOf(0, 2000).All) {
		if !reflect.DeepEqual(must(record, err), records[record.Seq-1000]) {
			t.Errorf("event %d has changed", record.Seq)
		}
	}
}

// FuzzReader damages one part. The frames' checksums would stop most damage early, so it can also get a valid frame.
func FuzzReader(f *testing.F) {
	records := generator{rand.New(rand.NewPCG(2, 2))}.records(f, 40, false)
	parts := new(Encoder).Encode(records)
	for part, stored := range parts {
		if part < firstBloomPart+1 || part >= firstColumnPart {
			f.Add(uint(part), stored, []byte{}, []byte{})
		}
	}
	f.Add(uint(directoryPart), []byte{}, readFrame(wire.NewReader(parts[directoryPart])), []byte{})
	header := append(columnHeader{oneValuePerRow, 40, 1, 3, 1}.checksum(), oneValuePerRow, 40, 1, 3, 0, 0, 1, 33)
	f.Add(uint(firstColumnPart+tagged.JSON), header, []byte{3}, []byte{slotMarker, 7, 0})
	expr := *must(query.FromURL(url.Values{"filter": {`ab OR data.n:>1 OR data.a.0:1 OR "a":1 OR 1234567890abcd0000`}})).Expr()
	f.Fuzz(func(t *testing.T, part uint, raw, firstFrame, secondFrame []byte) {
		damaged, ctx := slices.Clone(parts), t.Context()
		if len(firstFrame) > 0 {
			z := newCompressor()
			raw = z.appendFrame(z.appendFrame(slices.Clip(raw), firstFrame), secondFrame)
		}
		damaged[part%uint(len(parts))] = raw
		b := inMemory(1000, 1039, damaged)
		all := b.RowsOf(0, 2000)
		_, selectErr := b.Select(ctx, expr, all, &query.Env{})
		_, tallyErr := b.Tally(ctx, query.Attribute("subject"), all)
		_, fieldsErr := b.Fields(ctx, b.RowsOf(1003, 2000))
		failures := []error{selectErr, tallyErr, fieldsErr}
		for _, err := range b.Records(ctx, all.All) {
			failures = append(failures, err)
		}
		Damaged{First: 1000, Last: 1039, Parts: damaged}.Salvage()
		for _, err := range failures {
			if err != nil && !errors.Is(err, ErrDamaged) {
				t.Errorf("the damage is reported as %v", err)
			}
		}
	})
}
