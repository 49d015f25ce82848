package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"strconv"
	"strings"

	"cloudevent-player/internal/api"
)

type statsCommand struct {
	playerFlags
	Events  questionFlags `embed:""`
	By      []string      `placeholder:"FIELD" sep:"none" help:"A field to group by. Repeat it for up to three."`
	Measure []string      `placeholder:"count" sep:"none" help:"count, or sum, avg, min, max, distinct or p95 with a field."`
	Limit   int           `placeholder:"N" default:"100" help:"Print only the largest N groups (default 100)."`
	JSON    bool          `help:"Print the API's answer, and not a table."`
}

func (*statsCommand) Help() string {
	return `Examples:
  cloudevent-player stats --by type
  cloudevent-player stats type:com.shop.payment.captured --by ext.tenant --measure sum:data.amount --measure count`
}

func (c *statsCommand) run(ctx context.Context, s *session) error {
	player, parameters, err := c.Events.prepare(ctx, s)
	if err != nil {
		return err
	}
	if c.Measure == nil {
		c.Measure = []string{"count"}
	}
	parameters["by"], parameters["measure"], parameters["limit"] = c.By, c.Measure, []string{strconv.Itoa(c.Limit)}
	answer, err := player.Aggregate(ctx, parameters)
	if err != nil {
		return err
	}
	rows := [][]string{slices.Concat(c.By, c.Measure)}
	for _, group := range answer.Groups {
		var row []string
		for _, value := range group.By {
			row = append(row, *cmp.Or(value, new("-")))
		}
		for _, value := range group.Values {
			row = append(row, cmp.Or(value, new(json.Number("-"))).String())
		}
		rows = append(rows, row)
	}
	if err := s.printAnswer(c.JSON, answer, rows); err != nil {
		return err
	}
	c.noteAbsentFields(ctx, s, answer.Groups)
	if answer.Events == 0 {
		c.Events.offerOwnTime(ctx, s)
	}
	if answer.TotalGroups > len(answer.Groups) {
		s.say("These are the largest %d of %d groups. See --limit.", len(answer.Groups), answer.TotalGroups)
	}
	if answer.Duplicates > 0 {
		s.say("The totals include %s. The term -is:duplicate leaves those out.", pluralize(answer.Duplicates, "duplicate"))
	}
	if answer.NotNumbers > 0 {
		s.warn("Left out because they are not numbers: %s.", pluralize(answer.NotNumbers, "value"))
	}
	return s.checkComplete(answer.Skipped)
}

// noteAbsentFields points out a misspelt field, which leaves its column empty.
func (c *statsCommand) noteAbsentFields(ctx context.Context, s *session, groups []api.Group) {
	for i, field := range c.By {
		if !slices.ContainsFunc(groups, func(group api.Group) bool { return group.By[i] != nil }) {
			s.noteUnmatched(ctx, "has:"+field)
		}
	}
	for i, measure := range c.Measure {
		_, field, hasField := strings.Cut(measure, ":")
		hasValue := func(group api.Group) bool { return group.Values[i] != nil && *group.Values[i] != "0" }
		if hasField && !slices.ContainsFunc(groups, hasValue) {
			s.noteUnmatched(ctx, "has:"+field)
		}
	}
}
