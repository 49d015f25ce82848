package client

import (
	"cmp"
	"fmt"

	"github.com/dustin/go-humanize/english"

	"cloudevent-player/internal/api"
)

// passOver collects undecoded events, so that a backlog of them between the matches gives one message.
func (c *Cursor) passOver(gap api.Gap, last int64) {
	c.seq = max(c.seq, min(gap.Last, last))
	if gap.First <= last {
		c.Undecoded += gap.Undecoded
		c.passedOver.First, c.passedOver.Last = cmp.Or(c.passedOver.First, gap.First), gap.Last
		c.passedOver.Undecoded += gap.Undecoded
	}
}

func (c *Cursor) reportPassedOver(visitor Visitor) error {
	gap := c.passedOver
	if gap.Undecoded == 0 {
		return nil
	}
	c.passedOver = api.Gap{}
	where := fmt.Sprintf("from seq %d to %d", gap.First, gap.Last)
	if gap.First == gap.Last {
		where = fmt.Sprintf("at seq %d", gap.First)
	}
	if visitor.Undecoded == nil {
		visitor.Undecoded = visitor.Gap
	}
	return visitor.Undecoded(fmt.Sprintf("Passed over %s %s, whose data the filter could not look into; see is:undecoded",
		english.Plural(int(gap.Undecoded), "undecoded event", ""), where))
}
