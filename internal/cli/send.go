package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"cloudevent-player/internal/client"
	"cloudevent-player/internal/fault"
)

const defaultSource = "/cloudevent-player/cli"

type sendCommand struct {
	playerFlags
	Type         *string  `placeholder:"TYPE" help:"The events' type. It is required unless the template has one."`
	Source       *string  `placeholder:"URI" help:"The events' source (default /cloudevent-player/cli)."`
	Subject      *string  `placeholder:"TEXT" help:"The events' subject."`
	Data         *string  `placeholder:"TEXT|@FILE|-" help:"The data: text, the content of a file, or - for standard input."`
	ContentType  string   `placeholder:"TYPE" help:"The data's media type. By default JSON, text or bytes, as the data is."`
	Dataschema   *string  `placeholder:"URI" help:"The events' dataschema."`
	Ext          []string `sep:"none" placeholder:"NAME=VALUE" help:"An extension. Repeat the flag for more."`
	Placeholders *bool    `help:"Fill in placeholders such as {{seq}} and {{uuid}}."`
	Template     *string  `placeholder:"NAME" help:"Start from one of your saved templates. The other flags override it."`

	To        *string  `placeholder:"GATEWAY" help:"A gateway's name or URL (default: the first, or with --template its own)."`
	Count     *int64   `placeholder:"1" help:"How many events to send."`
	Rate      *float64 `placeholder:"N" help:"Events per second. By default they are sent as fast as possible."`
	Mode      string   `placeholder:"MODE" help:"The content mode: structured (the default), binary or batch."`
	RoundTrip bool     `help:"Also wait until every event has come back to the player's sink."`
	Timeout   duration `default:"30s" help:"How long --round-trip waits after the last event was sent, up to 5m."`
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
	if c.Type == nil && c.Template == nil {
		return errors.New("give --type or --template; see send --help")
	}
	// The token must outlast an interrupt, since it is needed to cancel the task.
	uninterrupted := context.WithoutCancel(ctx)
	player, err := s.connect(uninterrupted)
	if err != nil {
		return err
	}
	generation, err := c.generation(ctx, s, player)
	if err := cmp.Or(err, ctx.Err()); err != nil {
		return err
	}
	// An interrupt during this request would leave a task running whose id nobody knows.
	started, err := player.Generate(uninterrupted, generation)
	if err != nil {
		return c.withGatewayNames(ctx, player, withFlagNames(err))
	}
	s.say("%s, as task %s", started.Message, started.TaskID)
	return c.follow(ctx, s, player, started.TaskID)
}

// generation returns the template, if there is one, with the flags applied to it.
func (c *sendCommand) generation(ctx context.Context, s *session, player *client.Client) (g client.Generation, err error) {
	g.Delay = "0"
	if c.Template != nil {
		if *c.Template == "" {
			return g, errors.New("--template needs a name")
		}
		if g, err = player.Template(ctx, *c.Template); err != nil {
			return g, err
		}
	}
	g.Source = cmp.Or(g.Source, defaultSource)
	c.override(&g)
	if g.Extensions, err = mergeExtensions(g.Extensions, c.Ext); err != nil {
		return g, err
	}
	if c.Data != nil {
		if err := c.setData(ctx, &g, s.stdin); err != nil {
			return g, err
		}
	}
	// An empty --to is left for the server to refuse: an unset variable must not send events to another gateway.
	// So is a template without a gateway, which may have been saved for a custom URL.
	if c.Template != nil || c.To != nil {
		return g, nil
	}
	gateways, err := player.Gateways(ctx)
	if err != nil {
		return g, err
	}
	if len(gateways) == 0 {
		return g, errors.New("there is no gateway that you may send to; ask an admin to add one")
	}
	g.Gateway = gateways[0].Key
	return g, nil
}

func (c *sendCommand) override(g *client.Generation) {
	if c.Type != nil {
		g.Type, g.RandomType = *c.Type, false
	}
	if c.Source != nil {
		g.Source, g.RandomSource = *c.Source, false
	}
	if c.Subject != nil {
		g.Subject, g.RandomSubject = *c.Subject, false
	}
	if c.Dataschema != nil {
		g.Schema = *c.Dataschema
	}
	if c.Placeholders != nil {
		g.Placeholders = *c.Placeholders
	}
	if c.To != nil {
		g.Gateway = *c.To
	}
	if c.Count != nil {
		g.Iterations = strconv.FormatInt(*c.Count, 10)
	}
	if c.Rate != nil {
		g.Rate, g.Delay = strconv.FormatFloat(*c.Rate, 'f', -1, 64), "0"
	}
	g.ContentType, g.Mode = cmp.Or(c.ContentType, g.ContentType), cmp.Or(c.Mode, g.Mode)
}

// mergeExtensions returns the template's lines of name=value, with the flags in place of those of the same name.
func mergeExtensions(template string, flags []string) (string, error) {
	nameOf := func(line string) string {
		name, _, _ := strings.Cut(line, "=")
		return strings.TrimSpace(name)
	}
	given := map[string]bool{}
	for _, flag := range flags {
		if !strings.Contains(flag, "=") || strings.ContainsAny(flag, "\r\n") {
			return "", errors.New("--ext must be name=value, on one line")
		}
		given[nameOf(flag)] = true
	}
	var kept []string
	for line := range strings.Lines(template) {
		if !given[nameOf(line)] {
			kept = append(kept, strings.TrimSuffix(line, "\n"))
		}
	}
	return strings.Join(append(kept, flags...), "\n"), nil
}

// withFlagNames names the flags in a refusal, in place of the API's fields.
func withFlagNames(err error) error {
	refusal, ok := errors.AsType[*client.Refusal](err)
	if !ok || len(refusal.Fields) == 0 {
		return err
	}
	flags := map[string]string{
		"event_type": "--type", "event_source": "--source", "event_subject": "--subject", "event_data": "--data",
		"datacontenttype": "--content-type", "dataschema": "--dataschema", "extensions": "--ext", "event_gateway": "--to",
		"iterations": "--count", "rate": "--rate", "mode": "--mode",
	}
	for i, field := range refusal.Fields {
		refusal.Fields[i].Name = cmp.Or(flags[field.Name], field.Name)
	}
	refusal.Detail = fault.InFields(refusal.Fields...).Message
	return refusal
}

// withGatewayNames adds the choices to the refusal of a template's gateway, or of a mistyped name, which the server takes for
// a bad URL.
func (c *sendCommand) withGatewayNames(ctx context.Context, player *client.Client, err error) error {
	refusal, ok := errors.AsType[*client.Refusal](err)
	isAboutGateway := ok && slices.ContainsFunc(refusal.Fields, func(field fault.Field) bool { return field.Name == "--to" })
	if !isAboutGateway || c.To != nil && strings.Contains(*c.To, "://") {
		return err
	}
	gateways, _ := player.Gateways(ctx) // the refusal is the error to report
	var names []string
	for _, listed := range gateways {
		names = append(names, strconv.Quote(cmp.Or(listed.Name, listed.URL)))
	}
	if len(names) == 0 {
		return err
	}
	if c.To == nil {
		return fmt.Errorf("the template needs --to with one of %s; %w", strings.Join(names, ", "), err)
	}
	return fmt.Errorf("no gateway is named %q, so choose from %s; %w", *c.To, strings.Join(names, ", "), err)
}
