package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/client"
	"cloudevent-player/internal/rawjson"
	"cloudevent-player/internal/repair"
)

type replayCommand struct {
	playerFlags
	Filter []string  `arg:"" optional:"" help:"The events to send, as in the search box."`
	Seqs   *string   `placeholder:"3,7-9" help:"Send these events, in place of a filter."`
	Last   *duration `placeholder:"5m" help:"Send only events that arrived within this time."`
	All    bool      `help:"Send every stored event."`

	To        string   `required:"" placeholder:"GATEWAY" help:"A gateway's name or URL."`
	TopicFrom string   `placeholder:"FIELD" help:"Take each event's topic from a field. The gateway is then a pattern."`
	Set       []string `sep:"none" placeholder:"FIELD=VALUE" help:"Set a field to JSON, or else to text. Repeat the flag for more."`
	Remove    []string `sep:"none" placeholder:"FIELD" help:"Remove a field. Repeat the flag for more."`
	DryRun    bool     `help:"Send nothing, and show what would be sent."`

	Mode        string  `placeholder:"MODE" help:"The content mode: original (the default), structured, binary or batch."`
	NewIDs      bool    `name:"new-ids" help:"Give the events new ids."`
	Concurrency *int    `placeholder:"1" help:"How many events to send at once. Each key stays in order."`
	Rate        float64 `placeholder:"N" help:"Events per second. By default they are sent as fast as possible."`
	Speed       float64 `placeholder:"N" help:"Keep the time between events, sped up by this factor."`
	OnError     string  `placeholder:"stop" help:"After an event has failed: stop or continue."`
	Retries     int     `placeholder:"0" help:"How often to try a failed send again."`
}

func (*replayCommand) Help() string {
	return `The player sends the events as a task, and this command follows it. It exits with 1 if an event fails, or with
--dry-run, would fail. Ctrl+C cancels the task.

Examples:

	cloudevent-player replay type:com.shop.order.placed --last 1h --to Staging
	cloudevent-player replay origin.topic:dead --to 'kafka://host:9092/shop.*' --topic-from header.original-topic
	cloudevent-player replay --seqs 3,7-9 --to Staging --set data.currency=EUR --set 'data.zip="10115"' --dry-run`
}

func (c *replayCommand) run(ctx context.Context, s *session) error {
	replay, err := c.request()
	if err != nil {
		return err
	}
	s.noteFilter(replay.Filter)
	// The token must outlast an interrupt, since it is needed to cancel the task.
	player, err := s.connect(context.WithoutCancel(ctx))
	if err != nil {
		return err
	}
	if c.DryRun {
		result, err := player.DryRun(ctx, replay)
		if err != nil {
			return c.explain(ctx, s, replay.Filter, err)
		}
		s.noteUndecoded(result.Undecoded)
		return s.showDryRun(result)
	}
	started, err := player.StartReplay(ctx, replay)
	if err != nil {
		return c.explain(ctx, s, replay.Filter, err)
	}
	s.noteUndecoded(started.Undecoded)
	s.say("%s, as task %s", started.Message, started.TaskID)
	return s.followTask(ctx, started.TaskID, false, 0)
}

// explain words a refusal for the command line. One that is about the filter may be due to a misspelt term.
func (c *replayCommand) explain(ctx context.Context, s *session, filter string, err error) error {
	refusal, isRefusal := errors.AsType[*client.Refusal](err)
	if isRefusal && len(refusal.Fields) > 0 && refusal.Fields[0].Name == "filter" {
		s.noteUnmatched(ctx, filter)
	}
	return withGatewayNames(&c.To, withFlagNames(err))
}

func (c *replayCommand) request() (client.Replay, error) {
	replay := client.Replay{
		Gateway: c.To, Filter: strings.TrimSpace(strings.Join(c.Filter, " ")), Seqs: c.Seqs, Remove: c.Remove, TopicFrom: c.TopicFrom,
		Mode: c.Mode, OnError: c.OnError, Retries: c.Retries, Concurrency: c.Concurrency, Rate: c.Rate, Speed: c.Speed,
		NewIDs: c.NewIDs,
	}
	if c.Last != nil {
		replay.Last = c.Last.String()
	}
	// An unset variable in place of the filter must not send everything.
	if replay.Filter == "" && c.Seqs == nil && c.Last == nil && !c.All {
		return replay, errors.New("give a filter, --seqs, --last or --all; see replay --help")
	}
	var set rawjson.Object
	for _, assignment := range c.Set {
		name, json, err := repair.SplitAssignment(assignment)
		if err != nil {
			return replay, fmt.Errorf("--set %w", err)
		}
		set = set.WithJSON(name, json)
	}
	if set != nil {
		replay.Set = []byte(set.Close())
	}
	return replay, nil
}

func (s *session) showDryRun(run api.DryRun) error {
	lines := []string{fmt.Sprintf("%d of %s would be sent.", run.Count-run.Failed, pluralize(run.Count, "event"))}
	for _, topic := range slices.Sorted(maps.Keys(run.Topics)) {
		lines = append(lines, fmt.Sprintf("  %s: %d", topic, run.Topics[topic]))
	}
	for _, sample := range run.Samples {
		if len(sample.Changes) > 0 {
			lines = append(lines, strings.TrimSuffix(fmt.Sprintf("event %d to %s", sample.Seq, sample.Topic), " to "))
		}
		for _, change := range sample.Changes {
			lines = append(lines, fmt.Sprintf("  %s: %s -> %s", change.Field,
				cmp.Or(string(change.Before), "(absent)"), cmp.Or(string(change.After), "(removed)")))
		}
	}
	for _, line := range lines {
		if _, err := fmt.Fprintln(s.console, escape(line)); err != nil {
			return err
		}
	}
	s.showNotCarried(run.NotCarried)
	if run.Failed == 0 {
		return nil
	}
	verdict := failed("%s would fail", pluralize(run.Failed, "event"))
	verdict.details = describeFailures(run.Failures)
	return verdict
}
