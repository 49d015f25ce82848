package eventlog_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"os"
	"testing"
	"time"

	pt "cloudevent-player/internal/testing/playertest"

	"cloudevent-player/internal/eventlog"
	"cloudevent-player/internal/query"
)

// The fixture is a store of release 0.2.0 with 8,300 Kafka records, in two blocks and in commits. Every hundredth is wrapped.
func TestConvertedEventsGetWhatCanBeDerived(t *testing.T) {
	t.Parallel()
	packed, err := os.ReadFile("testdata/0.2.0-broker.db.gz")
	pt.Must(t, err)
	unpacked, err := gzip.NewReader(bytes.NewReader(packed))
	pt.Must(t, err)
	content, err := io.ReadAll(unpacked)
	pt.Must(t, err)
	db := open(t, pt.WriteFile(t, string(content)), roomy)

	for _, seq := range []int64{2, 100, 8300} {
		record, err := db.Log.Get(t.Context(), seq)
		pt.Must(t, err)
		origin := record.Origin
		expect(t, "the origin", fmt.Sprintf("kafka shop dead %d %d \xff", (seq-1)%3, seq-1),
			origin.Binding, origin.Name, origin.Topic, *origin.Partition, *origin.Offset, *origin.Key)
		expect(t, "the headers",
			"[{error bad\ncurrency false false} {Error \"quoted\" false false} {none  true false} {api-token *** false true}]",
			origin.Headers[:4])
		expect(t, "the request", "kafka://broker:9092/dead", record.Request)
		expect(t, "a wrapped message has its timestamp", fmt.Sprint(seq != 2), origin.Time.Equal(time.UnixMilli(1767225600000)))
	}
	expect(t, "by header, by map, by a member, duplicates", "8300 830 1 49", count(t, db, "header.error:*currency"),
		count(t, db, "data.stock.*.left:9"), count(t, db, fmt.Sprintf("has:data.stock.%024x", 77)), count(t, db, "is:duplicate"))
	in2020 := query.OwnTime{From: time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC).UnixMicro(),
		To: time.Date(2021, 1, 1, 0, 0, 0, 0, time.UTC).UnixMicro()}
	matches, err := db.Log.NewSearch(in2020, eventlog.Viewer{}).Count(t.Context(), eventlog.Span{})
	expect(t, "by own time", "8217 <nil>", matches, err)
}
