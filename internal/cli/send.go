package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"cloudevent-player/internal/client"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/placeholder"
)

type sendCommand struct {
	playerFlags
	Type         *string  `placeholder:"TYPE" help:"The events' type. It is required unless the template has one."`
	Source       *string  `placeholder:"URI" help:"The events' source (default /cloudevent-player/cli)."`
	Subject      *string  `placeholder:"TEXT" help:"The events' subject."`
	Data         *string  `placeholder:"TEXT|@FILE|-" help:"The data: text, the content of a file, or - for standard input."`
	ContentType  string   `placeholder:"TYPE" help:"The data's media type. By default JSON, text or bytes, as the data is."`
	Encode       string   `placeholder:"SCHEMA" help:"Encode the JSON data with a subject, a type or a message."`
	Dataschema   *string  `placeholder:"URI" help:"The events' dataschema."`
	Ext          []string `sep:"none" placeholder:"NAME=VALUE" help:"An extension. Repeat the flag for more."`
	Placeholders *bool    `help:"Fill in placeholders such as {{seq}} and {{uuid}}."`
	Template     *string  `placeholder:"NAME" help:"Start from one of your saved templates. The other flags override it."`

	To          *string  `placeholder:"GATEWAY" help:"A gateway's name or URL (default: the first, or with --template its own)."`
	Count       *int64   `placeholder:"1" help:"How many events to send."`
	Rate        *float64 `placeholder:"N" help:"Events per second. By default they are sent as fast as possible."`
	Mode        string   `placeholder:"MODE" help:"The content mode: structured (the default), binary or batch."`
	KeepReplies *bool    `help:"Store and print the events that the gateway answers with (the default at a dev player)."`
	RoundTrip   bool     `help:"Also wait until every event has come back to the player's sink."`
	Timeout     duration `default:"30s" help:"How long --round-trip waits after the last event was sent, up to 5m."`
}

func (*sendCommand) Help() string {
	return `The player sends the events as a task, and this command follows it. It exits with 1 if a send fails or, with
--round-trip, if an event does not come back. Ctrl+C cancels the task.

Examples:

	cloudevent-player send --type com.example.ping --source /tests --data '{"text":"hello"}'
	cloudevent-player send --type com.shop.order.placed --data @order.json --ext tenant=acme --round-trip
	cloudevent-player send --template 'Big order' --count 1000 --rate 50 --to Staging`
}

func (c *sendCommand) run(ctx context.Context, s *session) error {
	send, err := c.request(ctx, s.stdin)
	if err != nil {
		return err
	}
	// The token must outlast an interrupt, since it is needed to cancel the task.
	player, err := s.connect(context.WithoutCancel(ctx))
	if err != nil {
		return err
	}
	if c.hasUnfilledPlaceholders(send) {
		s.warn("Placeholders such as {{uuid}} are sent as plain text. Add --placeholders to fill them in.")
	}
	started, err := player.StartSend(ctx, send)
	if err != nil {
		return withGatewayNames(c.To, withFlagNames(err))
	}
	s.say("%s, as task %s", started.Message, started.TaskID)
	return s.followTask(ctx, started.TaskID, c.RoundTrip, time.Duration(c.Timeout))
}

func (c *sendCommand) request(ctx context.Context, stdin io.Reader) (client.Send, error) {
	send := client.Send{
		Type: c.Type, Source: c.Source, Subject: c.Subject, Dataschema: c.Dataschema, ContentType: c.ContentType, Encode: c.Encode,
		Extensions: c.Ext, Placeholders: c.Placeholders, To: c.To, Count: c.Count, Rate: c.Rate, Mode: c.Mode,
		KeepReplies: c.KeepReplies,
	}
	switch {
	case c.Type == nil && c.Template == nil:
		return send, errors.New("give --type or --template; see send --help")
	case c.Template != nil && *c.Template == "":
		return send, errors.New("--template needs a name")
	case c.Template != nil:
		send.Template = *c.Template
	}
	if c.Data != nil {
		data, err := readData(ctx, *c.Data, stdin)
		if err != nil {
			return send, fmt.Errorf("--data: %w", err)
		}
		send.Data = &data
	}
	return send, nil
}

func (c *sendCommand) hasUnfilledPlaceholders(send client.Send) bool {
	texts := slices.Clone(c.Ext)
	for _, text := range []*string{send.Type, send.Source, send.Subject, send.Data} {
		texts = append(texts, *cmp.Or(text, new("")))
	}
	return c.Placeholders == nil && c.Template == nil && slices.ContainsFunc(texts, func(text string) bool {
		parsed, err := placeholder.Parse(text, placeholder.Plain)
		return err == nil && !parsed.IsLiteral()
	})
}

// withFlagNames names the flags in an error, in place of the API's fields.
func withFlagNames(err error) error {
	if errors.Is(err, client.ErrBadExtension) {
		return errors.New("--ext must be name=value, on one line")
	}
	refusal, ok := errors.AsType[*client.Refusal](err)
	if !ok || len(refusal.Fields) == 0 {
		return err
	}
	flags := map[string]string{
		"event_type": "--type", "event_source": "--source", "event_subject": "--subject", "event_data": "--data",
		"datacontenttype": "--content-type", "dataschema": "--dataschema", "extensions": "--ext", "event_gateway": "--to",
		"iterations": "--count", "rate": "--rate", "mode": "--mode", "encode": "--encode",
		"set": "--set", "remove": "--remove", "topic_from": "--topic-from", "seqs": "--seqs", "speed": "--speed",
		"concurrency": "--concurrency", "on_error": "--on-error", "retries": "--retries",
	}
	for i, field := range refusal.Fields {
		refusal.Fields[i].Name = cmp.Or(flags[field.Name], field.Name)
	}
	refusal.Detail = fault.InFields(refusal.Fields...).Message
	return err
}

// withGatewayNames says what --to can be, if the gateway was refused.
func withGatewayNames(to *string, err error) error {
	refused, ok := errors.AsType[*client.GatewayError](err)
	if !ok {
		return err
	}
	var names []string
	for _, name := range refused.Choices {
		names = append(names, strconv.Quote(name))
	}
	if to == nil {
		return fmt.Errorf("the template needs --to with one of %s; %w", strings.Join(names, ", "), refused.Refusal)
	}
	if strings.Contains(*to, "://") || slices.Contains(refused.Choices, *to) { // Something other than the name is wrong.
		return refused.Refusal
	}
	return fmt.Errorf("--to: no gateway is named %q; choose from %s, or give a URL", *to, strings.Join(names, ", "))
}
