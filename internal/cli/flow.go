package cli

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/config"
	"cloudevent-player/internal/flow"
)

// namedKeys is how many of a step's missing keys a failure names.
const namedKeys = "5"

type flowCommand struct {
	playerFlags
	Events     questionFlags `embed:""`
	Key        string        `placeholder:"FIELD" required:"" help:"The field that the events of one flow share."`
	Step       []string      `placeholder:"FILTER" required:"" sep:"none" help:"A filter. Repeat it for each step, in order."`
	Within     string        `placeholder:"10m" help:"The time from a key's first step in which it must reach the others."`
	MaxMissing *int64        `placeholder:"N" help:"Exit with 1 if more than N keys miss a step, or if no key starts."`
	JSON       bool          `help:"Print the API's answer, and not a table."`
}

func (*flowCommand) Help() string {
	return `Examples:
  cloudevent-player flow --key data.order_id --step type:com.shop.order.placed --step type:com.shop.payment.captured
  cloudevent-player flow --key subject --step 'type:*.placed' --step 'type:*.shipped' --within 10m --max-missing 0`
}

func (c *flowCommand) run(ctx context.Context, s *session) error {
	if err := c.checkMaxMissing(); err != nil {
		return err
	}
	player, parameters, err := c.Events.prepare(ctx, s)
	if err != nil {
		return err
	}
	parameters["key"], parameters["step"], parameters["within"] = []string{c.Key}, c.Step, []string{c.Within}
	answer, err := player.Flow(ctx, parameters)
	if err != nil {
		return err
	}
	rows, missing := [][]string{{"step", "reached", "missing", "waiting", "p50", "p95", "max"}}, int64(0)
	for i, step := range answer.Steps {
		row := []string{c.Step[i], fmt.Sprint(step.Reached), fmt.Sprint(step.Missing), fmt.Sprint(step.Waiting), "-", "-", "-"}
		if step.Seconds != nil {
			row = append(row[:4], fmt.Sprintf("%.3fs", step.Seconds.P50), fmt.Sprintf("%.3fs", step.Seconds.P95),
				fmt.Sprintf("%.3fs", step.Seconds.Max))
		}
		rows, missing = append(rows, row), missing+step.Missing
	}
	if err := errors.Join(s.printAnswer(c.JSON, answer, rows), s.checkComplete(answer.Skipped)); err != nil {
		return err
	}
	if c.MaxMissing != nil && answer.Undecoded > 0 {
		return errors.New("the outcome is unknown, because undecoded events could be part of the flow")
	}
	c.explain(ctx, s, answer)
	if answer.Events == 0 {
		c.Events.offerOwnTime(ctx, s)
	}
	switch {
	case c.MaxMissing != nil && answer.Steps[0].Reached == 0: // A misspelt key or step must not pass as a healthy flow.
		return &failure{message: "no key reached the first step; check --key, the first --step and the filter"}
	case c.MaxMissing != nil && missing > *c.MaxMissing:
		return &failure{fmt.Sprintf("%s missing, and --max-missing is %d", pluralize(missing, "key"), *c.MaxMissing),
			describeMissing(ctx, s, parameters, answer.Steps)}
	}
	return nil
}

func (c *flowCommand) checkMaxMissing() error {
	switch {
	case c.MaxMissing == nil:
		return nil
	case *c.MaxMissing < 0:
		return errors.New("--max-missing must be 0 or more")
	}
	within, _ := config.ParseDuration(c.Within) // The player says what is wrong with these.
	last, _ := config.ParseDuration(c.Events.Last)
	return flow.CheckCanMiss(len(c.Step), within, last)
}

// explain points out a misspelt key or step, which would look like an outage.
func (c *flowCommand) explain(ctx context.Context, s *session, answer api.Flow) {
	unreached := slices.IndexFunc(answer.Steps, func(step api.FlowStep) bool { return step.Reached == 0 })
	if unreached == 0 {
		s.noteUnmatched(ctx, "has:"+c.Key)
	}
	if unreached >= 0 {
		s.noteUnmatched(ctx, c.Step[unreached])
	}
	for i, step := range answer.Steps {
		if step.TooEarly+step.TooLate > 0 {
			s.say("Of the keys that miss step %d, %d had its event too early and %d too late.", i+1, step.TooEarly, step.TooLate)
		}
	}
	if answer.WithoutKey > 0 {
		s.say("Events without %s belong to no flow: %d of %d.", c.Key, answer.WithoutKey, answer.Events)
	}
}

func describeMissing(ctx context.Context, s *session, question url.Values, steps []api.FlowStep) (lines []string) {
	for i, step := range steps {
		if step.Missing == 0 {
			continue
		}
		parameters := maps.Clone(question)
		parameters["missing"], parameters["limit"] = []string{strconv.Itoa(i + 1)}, []string{namedKeys}
		oldest, _ := s.player.FlowKeys(ctx, parameters) // The verdict stands without the examples.
		var keys []string
		for _, key := range oldest.Keys {
			keys = append(keys, fmt.Sprintf("%.80q", key.Key))
		}
		lines = append(lines, fmt.Sprintf("Step %d: %d missing. The oldest: %s", i+1, step.Missing, strings.Join(keys, ", ")))
	}
	return lines
}
