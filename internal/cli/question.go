package cli

import (
	"context"
	"encoding/json"
	"fmt"
	"net/url"
	"strings"
	"text/tabwriter"
	"unicode"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/client"
	"cloudevent-player/internal/query"
)

// questionFlags choose the stored events that count, stats and flow are about.
type questionFlags struct {
	Filter []string `arg:"" optional:"" sep:"none" help:"A filter, as in the search box. Without one, every event matches."`
	After  string   `placeholder:"SEQ" help:"Only the events after this sequence number."`
	Last   string   `placeholder:"5m" help:"Only the events of this long before now."`
	From   string   `placeholder:"TIME" help:"Only the events from this RFC 3339 time on."`
	To     string   `placeholder:"TIME" help:"Only the events up to this RFC 3339 time."`
	Clock  string   `placeholder:"event" help:"Have --last, --from and --to go by the events' own time, and not by arrival."`
}

func (f questionFlags) parameters() url.Values {
	parameters := url.Values{}
	for name, value := range map[string]string{
		"filter": strings.Join(f.Filter, " "), "after": f.After, "last": f.Last, "from": f.From, "to": f.To, "clock": f.Clock,
	} {
		if value != "" {
			parameters.Set(name, value)
		}
	}
	return parameters
}

// prepare connects, and returns the flags as parameters. The server says what is wrong with them.
func (f questionFlags) prepare(ctx context.Context, s *session) (*client.Client, url.Values, error) {
	parameters := f.parameters()
	s.noteFilter(parameters.Get("filter"))
	player, err := s.connect(ctx)
	return player, parameters, err
}

// offerOwnTime is for a time range in which nothing arrived. Imported events, and those of a backlog, may still be from then.
func (f questionFlags) offerOwnTime(ctx context.Context, s *session) {
	if f.Clock != "" || f.From+f.To == "" {
		return
	}
	f.Clock = query.EventClock
	if answer, err := s.player.CountEvents(ctx, f.parameters()); err == nil && answer.Count > 0 {
		s.say("The range goes by arrival. With --clock event it has %s.", pluralize(answer.Count, "event"))
	}
}

// checkComplete keeps a script from relying on an answer that may lack events.
func (s *session) checkComplete(skipped api.Skipped) error {
	s.noteUndecoded(skipped.Undecoded)
	if skipped.Unreadable > 0 {
		return fmt.Errorf("the result is not complete. The store is damaged, and %s cannot be read",
			pluralize(skipped.Unreadable, "event"))
	}
	return nil
}

func (s *session) noteUndecoded(count int64) {
	if count > 0 {
		s.warn("Could not look into the data of %s; see is:undecoded.", pluralize(count, "undecoded event"))
	}
}

// printAnswer prints a table, or the API's answer as JSON.
func (c *console) printAnswer(asJSON bool, answer any, rows [][]string) error {
	if asJSON {
		return json.NewEncoder(c).Encode(answer)
	}
	table := tabwriter.NewWriter(c, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		for i, cell := range row {
			row[i] = strings.Map(func(r rune) rune { // A value must not move the cursor, or break the table.
				if unicode.IsControl(r) {
					return unicode.ReplacementChar
				}
				return r
			}, cell)
		}
		if _, err := fmt.Fprintln(table, strings.Join(row, "\t")); err != nil {
			return err
		}
	}
	return table.Flush()
}
