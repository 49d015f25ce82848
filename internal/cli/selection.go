package cli

import (
	"errors"
	"strings"
	"time"

	"cloudevent-player/internal/client"
	"cloudevent-player/internal/config"
	"cloudevent-player/internal/query"
)

// duration is a flag that takes the same durations as the API, such as 7d, and also 0.
type duration time.Duration

func (d *duration) UnmarshalText(text []byte) error {
	parsed, err := config.ParseDuration(string(text))
	if zero, zeroErr := time.ParseDuration(string(text)); zeroErr == nil && zero == 0 {
		err = nil
	}
	*d = duration(parsed)
	return err
}

func (d duration) String() string { return time.Duration(d).String() }

// rangeFlags choose among the stored events.
type rangeFlags struct {
	After *int64    `placeholder:"SEQ" help:"Start after the event with this sequence number."`
	Last  *duration `placeholder:"5m" help:"Start with the events that arrived this long ago."`
}

// Validate is called by the parser.
func (r rangeFlags) Validate() error {
	switch {
	case r.After != nil && *r.After < 0:
		return errors.New("--after must be 0 or more")
	case r.Last != nil && *r.Last == 0:
		return errors.New("--last must be more than 0")
	}
	return nil
}

// stored selects the stored events too, unless a flag leaves them out.
func (r rangeFlags) stored(terms []string) client.Selection {
	selection := client.Selection{Filter: strings.Join(terms, " "), After: r.After}
	if r.After == nil {
		selection.After = new(int64(0))
	}
	if r.Last != nil {
		selection.Last = time.Duration(*r.Last)
	}
	return selection
}

// fromNow selects only new events, unless a flag asks for earlier ones.
func (r rangeFlags) fromNow(terms []string) client.Selection {
	selection := r.stored(terms)
	if r.After == nil && r.Last == nil {
		selection.After = nil
	}
	return selection
}

// noteFilter gives the notices that the search box gives. Whether the filter is valid is for the server to say.
func (c *console) noteFilter(filter string) {
	parsed, _ := query.Parse(filter)
	for _, notice := range parsed.Notices {
		var meant []string
		for _, rewrite := range notice.Rewrite {
			meant = append(meant, rewrite.Term)
		}
		c.warn("%s is %s. Did you mean %s?", notice.Text, notice.Reading(), strings.Join(meant, " or "))
	}
}
