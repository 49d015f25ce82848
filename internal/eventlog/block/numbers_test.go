package block

import (
	"fmt"
	"math/rand/v2"
	"net/url"
	"slices"
	"testing"
	"time"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/query"
)

func recordsWithData(first int64, count int, data func() string) (records []*event.Record) {
	for seq := range int64(count) {
		json := `{"specversion":"1.0","id":"1","source":"/s","type":"t","data":` + data() + `}`
		records = append(records, &event.Record{
			Received: event.Received{Event: event.Parse(json)}, Seq: first + seq, ReceivedAt: time.UnixMicro(1), EndOffset: seq,
		})
	}
	return records
}

func matching(t *testing.T, b *Block, filter string) ([]int, error) {
	t.Helper()
	expr := *must(query.FromURL(url.Values{"filter": {filter}})).Expr()
	rows, err := b.Select(t.Context(), expr, b.RowsOf(0, b.Last+1), &query.Env{})
	return slices.Collect(rows.All), err
}

// The sizes cover each width of a code, and dictionaries of one page and of many.
func TestManyNumbersCompareAsInAPlainScan(t *testing.T) {
	if testing.Short() {
		t.Skip("it has one goroutine, and is slow under the race detector")
	}
	random := rand.New(rand.NewPCG(7, 7))
	for _, distinct := range []int{2, 127, 128, 256, 257, 100_000} {
		number := func() string { return fmt.Sprint(random.IntN(distinct)-distinct/4, ".25") }
		records := recordsWithData(1, 1500+random.IntN(64), func() string {
			return fmt.Sprintf(`{"n":%s,"list":[%s,%s]}`, number(), number(), number())
		})
		plain := Of(records)
		sealed := inMemory(plain.First, plain.Last, new(Encoder).Encode(records))
		checkRecords(t, sealed, records)
		for turn := range 12 {
			field := []string{"data.n", "data.n", "data.list.*", "data.list.1"}[turn%4]
			stored := must(query.ParseField(field)).AppendValues(nil, records[random.IntN(len(records))])[0]
			operator := []string{">", ">=", "<", "<="}[random.IntN(4)]
			for _, term := range []string{operator + string(stored), operator + number(), string(stored), ">-1e9", "<1e9", ">1e9"} {
				got, want := must(matching(t, sealed, field+":"+term)), must(matching(t, plain, field+":"+term))
				if !slices.Equal(got, want) {
					t.Fatalf("of %d numbers, %s:%s gives %d rows, want %d", distinct, field, term, len(got), len(want))
				}
			}
		}
	}
}

func TestEveryNumberOfADictionaryWithManyPagesIsFound(t *testing.T) {
	next := 0
	records := recordsWithData(1, 1100, func() string { next++; return fmt.Sprintf(`{"n":%d.000001}`, next) })
	parts := new(Encoder).Encode(records)
	sealed := inMemory(1, 1100, parts)
	for count := range len(records) + 1 {
		if got := must(matching(t, sealed, fmt.Sprintf("data.n:<=%d.000001", count))); len(got) != count {
			t.Fatalf("%d numbers are up to number %d", len(got), count)
		}
	}

	column := parts[len(parts)-1]
	column[len(column)-6]++ // This byte is in the last of the pages' first values.
	if got, err := matching(t, inMemory(1, 1100, parts), "data.n:>1099.5"); err != nil || len(got) != 1 {
		t.Errorf("with a damaged start of a page, the result is %v, %v", got, err)
	}
}
