package block

import (
	"context"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/query"
)

// countingBlock returns a block of some events' data, and the set of the parts that it reads.
func countingBlock(count int, data func(row int) string) (*Block, map[int]bool) {
	records := make([]*event.Record, count)
	for row := range records {
		json := fmt.Sprintf(`{"specversion":"1.0","id":"%d","source":"/s","type":"t","data":%s}`, row, data(row))
		records[row] = &event.Record{Received: event.Received{Event: event.Parse(json)}, Seq: int64(row + 1),
			ReceivedAt: time.UnixMicro(1)}
	}
	parts, read := new(Encoder).Encode(records), map[int]bool{}
	return Stored(1, int64(count), func(_ context.Context, first, last int) ([][]byte, error) {
		for part := max(first, firstColumnPart); part <= last; part++ {
			read[part] = true
		}
		return parts[first : last+1], nil
	}, NewCache()), read
}

func members(count int, format string, key func(i int) int) string {
	all := make([]string, count)
	for i := range all {
		all[i] = fmt.Sprintf(format, key(i))
	}
	return strings.Join(all, ",")
}

func TestAQuestionAboutWideEventsReadsOnlyItsOwnColumns(t *testing.T) {
	t.Parallel()
	const events = 600
	wide := func(row int) string {
		return fmt.Sprintf(`{"settings":{%s},"stock":{%s},"names":{%s,"all":1},"years":{"2026":%d},"deep":%s,"text":"%s"}`,
			members(150, `"option_%d":"on"`, func(i int) int { return i }),
			members(3, `"%024x":{"left":7}`, func(i int) int { return 3*row + i }),
			members(3, `"name_%d":{"age":1}`, func(i int) int { return 3*row + i }),
			row%2, strings.Repeat("[", 20)+strings.Repeat("]", 20), strings.Repeat("x", max(0, row-events+2)*300<<10))
	}
	for filter, want := range map[string]struct{ matches, columns int }{
		"has:data.coupon": {0, 0}, "data.settings.option_139:on": {events, 1}, "data.stock.*.left:>5": {events, 1},
		"data.names.*.age:1": {events, 1}, "data.names.all:1": {events, 2}, "data.years.2026:1": {events / 2, 1},
		"data.stock.zz.left:7": {0, 0},
	} {
		b, read := countingBlock(events, wide)
		rows := must(b.Select(t.Context(), *must(query.FromURL(url.Values{"filter": {filter}})).Expr(), b.RowsOf(0, events+1),
			&query.Env{}))
		if rows.Count() != want.matches || len(read) > want.columns {
			t.Errorf("%s has %d matches and reads %d columns, want %v", filter, rows.Count(), len(read), want)
		}
	}
}

func TestAMapOfIDsIsOneField(t *testing.T) {
	t.Parallel()
	b, _ := countingBlock(600, func(row int) string {
		return fmt.Sprintf(`{"stock":{%s},"names":{%s},"years":{"2026":1,"%d":2}}`,
			members(3, `"%024x":{"left":7}`, func(i int) int { return 3*row + i }),
			members(3, `"name_%d":1`, func(i int) int { return 3*row + i }), 3000+row)
	})
	var got []string
	for _, field := range must(b.Fields(t.Context(), b.RowsOf(0, 601))) {
		if strings.Count(field.Name, ".") > 1 {
			got = append(got, fmt.Sprint(field.Name, " ", field.Count))
		}
	}
	const want = "[data.names.* 600 data.stock.* 600 data.stock.*.left 600 data.years.* 600]"
	if slices.Sort(got); fmt.Sprint(got) != want {
		t.Errorf("the fields are %.300s, want %s", fmt.Sprint(got), want)
	}
}

func TestABlockThatRunsOutOfColumnsStillAnswers(t *testing.T) {
	t.Parallel()
	const events = 100
	b, _ := countingBlock(events, func(row int) string {
		return fmt.Sprintf(`{"group_%d":{%s},"late_%d":[1]}`, row, members(60, `"key_%d":1`, func(i int) int { return i }), row/90)
	})
	for filter, want := range map[string]int{"data.*.key_59:1": events, "data.group_99.key_1:1": 1, "data.late_1:1": 10,
		"key_7": events} {
		expr := *must(query.FromURL(url.Values{"filter": {filter}})).Expr()
		if got := must(b.Select(t.Context(), expr, b.RowsOf(0, events+1), &query.Env{})).Count(); got != want {
			t.Errorf("%s has %d matches, want %d", filter, got, want)
		}
	}
}
