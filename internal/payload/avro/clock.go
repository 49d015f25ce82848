package avro

import (
	"strconv"
	"time"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/payload/transcode"
)

// clock is a logical type that counts units of time from 1970, or from midnight.
type clock struct {
	unit   time.Duration
	layout string
}

const (
	day         = 24 * time.Hour
	timeLayout  = "15:04:05.999999999"
	localLayout = time.DateOnly + "T" + timeLayout
	// The years 0 to 9999, which RFC 3339 can write, lie between these seconds.
	firstSecond, lastSecond = -62167219200, 253402300799
)

var clocks = map[string]*clock{
	"date":        {day, time.DateOnly},
	"time-millis": {time.Millisecond, timeLayout}, "time-micros": {time.Microsecond, timeLayout},
	"timestamp-millis": {time.Millisecond, time.RFC3339Nano}, "local-timestamp-millis": {time.Millisecond, localLayout},
	"timestamp-micros": {time.Microsecond, time.RFC3339Nano}, "local-timestamp-micros": {time.Microsecond, localLayout},
	"timestamp-nanos": {time.Nanosecond, time.RFC3339Nano}, "local-timestamp-nanos": {time.Nanosecond, localLayout},
}

func (c *clock) timeOf(count int64) time.Time {
	if c.unit == day {
		return time.Unix(count*int64(day/time.Second), 0).UTC()
	}
	perSecond := int64(time.Second / c.unit)
	return time.Unix(count/perSecond, count%perSecond*int64(c.unit)).UTC()
}

// appendJSON leaves a count as a number if the layout cannot show it.
func (c *clock) appendJSON(dst []byte, count int64) []byte {
	at := c.timeOf(count)
	if at.Unix() < firstSecond || at.Unix() > lastSecond || c.layout == timeLayout && (count < 0 || count >= int64(day/c.unit)) {
		return strconv.AppendInt(dst, count, 10)
	}
	return append(at.AppendFormat(append(dst, '"'), c.layout), '"')
}

// countOf drops the digits that are finer than the unit, as Avro's libraries do.
func (c *clock) countOf(value gjson.Result) (int64, error) {
	at, err := time.Parse(c.layout, value.Str)
	if c.layout == timeLayout {
		at = at.AddDate(1970, 0, 0)
	}
	count := at.Unix() / int64(day/time.Second)
	if c.unit != day {
		count = at.Unix()*int64(time.Second/c.unit) + int64(at.Nanosecond())/int64(c.unit)
	}
	if err != nil || c.timeOf(count).Unix() != at.Unix() {
		return 0, transcode.Mismatch("a time such as "+c.example(), value)
	}
	return count, nil
}

func (c *clock) example() string {
	return `"` + time.Date(2026, time.April, 1, 9, 30, 0, 0, time.UTC).Format(c.layout) + `"`
}
