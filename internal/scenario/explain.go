package scenario

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/client"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/query"
)

const (
	// maxListed is how many events a problem lists, and maxShown how many bytes of a value.
	maxListed = 1000
	maxShown  = 200
	// describeTimeout keeps the details from holding up a run whose outcome is known.
	describeTimeout = 20 * time.Second
)

// lack is the cause of a problem in which a step did not get its event.
type lack struct{ *pending }

func (lack) Error() string { return "a step lacks its event" }

func (r *run) explainTimeout(open *pending, blindSpot string) *Problem {
	s := open.step
	expected := fmt.Sprintf("step %d: expected %s %s", s.number, open.lacking.typed, r.limitOf(s, open.deadline))
	problem := open.lacking.place.failure("%s, but %s", expected, r.whyNotTaken(open))
	if blindSpot != "" {
		problem = open.lacking.place.problem("%s, and the outcome is unknown, because %s", expected, blindSpot)
	} else if len(open.matched) == 0 && r.mayBeHidden(open.wanted) {
		problem = open.lacking.place.problem("%s, and the outcome is unknown, because your visible limit is %s", expected,
			r.caller.Visible)
	}
	problem.cause = lack{open}
	return problem
}

// whyNotTaken speaks of the match that came closest to counting.
func (r *run) whyNotTaken(open *pending) string {
	if len(open.matched) == 0 {
		return "no event matched"
	}
	e := slices.MaxFunc(open.matched, func(a, b arrived) int {
		return int(r.obstacleTo(a, open, open.wanted) - r.obstacleTo(b, open, open.wanted))
	})
	switch r.obstacleTo(e, open, open.wanted) {
	case isTaken:
		return fmt.Sprintf("step %d has taken event %d, and no other came", open.taken[e.Seq].number, e.Seq)
	case isDuplicate:
		return fmt.Sprintf("event %d is a duplicate: an earlier event has its source and its id %s", e.Seq, event.Clip(e.ID, maxShown))
	case isOutOfOrder:
		previous := fmt.Sprintf("event %d (%s) of step %d",
			open.latest.Seq, event.Clip(open.latest.Type, maxShown), open.taken[open.latest.Seq].number)
		if gap := open.latest.OwnTime().Sub(e.OwnTime()); gap > 0 {
			return fmt.Sprintf("the order is wrong: event %d came %s before %s", e.Seq, gapText(gap), previous)
		}
		return fmt.Sprintf("the order is wrong: event %d has the same time as %s, and arrived before it", e.Seq, previous)
	case isBeforeSend:
		return fmt.Sprintf("event %d had arrived before the send that it should follow", e.Seq)
	case isLate:
		return fmt.Sprintf("event %d arrived %s too late", e.Seq, gapText(r.clock.at(e.ReceivedAt)-open.deadline))
	default:
		return "each event that matched is needed by another filter of the list"
	}
}

func gapText(gap time.Duration) string {
	if gap < time.Millisecond {
		return gap.String()
	}
	return gap.Round(time.Millisecond).String()
}

// describe adds what happened to a problem. If the player cannot tell, the problem stands without.
func (r *run) describe(ctx context.Context, problem *Problem) {
	if r.journal == nil {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, describeTimeout)
	defer cancel()
	var events []arrived
	errEnough := fmt.Errorf("only the first %d are listed", maxListed)
	err := r.journal.CatchUp(ctx, client.Visitor{
		Notice: func(string) {}, Gap: func(string) error { return nil },
		Record: func(record api.Record) error {
			if len(events) == maxListed {
				return errEnough
			}
			events = append(events, arrivedOf(record))
			return nil
		},
	})
	if err != nil && !errors.Is(err, errEnough) {
		return
	}
	slices.SortFunc(events, compareEvents)
	open, isLack := errors.AsType[lack](problem)
	var taken map[int64]*step
	if isLack {
		taken = open.taken
	}
	heading := "All events since the start"
	if r.about != nil {
		heading = "The events of " + r.aboutQuery.JoinedText(-1)
	}
	switch {
	case len(events) == 0:
		heading += ": none has arrived."
	case err != nil:
		heading += ", of which " + err.Error() + ":"
	default:
		heading += ", in order:"
	}
	problem.Details = append([]string{heading}, r.timeline(events, taken)...)
	if isLack && len(open.matched) == 0 {
		problem.Details = append(problem.Details, describeNearest(open.wanted, events)...)
	}
	if isLack && err == nil {
		problem.Details = append(problem.Details, r.describeStrays(ctx, events)...)
	}
	if !r.IsTemporary {
		link := url.Values{"filter": {r.aboutQuery.JoinedText(-1)}, "from": {r.journal.Start.Time.Format(time.RFC3339Nano)}}
		problem.Details = append(problem.Details, "See them at "+r.Player.Server().String()+"/?"+link.Encode())
	}
}

// timeline lists the events with the gaps between them. It includes those that were sent and did not come to the player.
func (r *run) timeline(events []arrived, taken map[int64]*step) (lines []string) {
	type row struct {
		at                    time.Time
		name, eventType, note string
	}
	var rows []row
	for _, e := range events {
		note := "from " + event.Clip(e.Source, maxShown)
		if s := taken[e.Seq]; s != nil {
			note += fmt.Sprint(", taken by step ", s.number)
		}
		if e.isDuplicate {
			note += ", a duplicate"
		}
		rows = append(rows, row{e.OwnTime(), fmt.Sprint("event ", e.Seq), event.Clip(e.Type, maxShown), note})
	}
	for _, sent := range r.sent {
		if !slices.ContainsFunc(events, func(e arrived) bool { return e.ID == sent.ID }) {
			rows = append(rows, row{sent.Time, "sent", event.Clip(sent.Type, maxShown),
				fmt.Sprint("by line ", sent.place.line, " to ", sent.Gateway)})
		}
	}
	slices.SortStableFunc(rows, func(a, b row) int { return a.at.Compare(b.at) })
	nameWidth, typeWidth := 0, 0
	for _, row := range rows {
		nameWidth, typeWidth = max(nameWidth, len(row.name)), max(typeWidth, len(row.eventType))
	}
	for i, row := range rows {
		gap := ""
		if i > 0 {
			gap = "+" + gapText(row.at.Sub(rows[i-1].at).Round(time.Microsecond))
		}
		lines = append(lines, fmt.Sprintf("%9s  %-*s  %-*s  %s", gap, nameWidth, row.name, typeWidth, row.eventType, row.note))
	}
	return lines
}

// describeNearest says how the event that is most like the wanted one differs from it.
func describeNearest(wanted query.Parsed, events []arrived) (lines []string) {
	var nearest arrived
	var unmet []query.Condition
	best := -1
	for _, e := range events {
		if conditions, score := compareWith(wanted, e); score >= best && len(conditions) > 0 {
			nearest, unmet, best = e, conditions, score
		}
	}
	if nearest.Record == nil {
		return nil
	}
	lines = []string{fmt.Sprintf("The nearest is event %d:", nearest.Seq)}
	for _, condition := range unmet {
		lines = append(lines, "  wanted "+condition.Text+describeActual(condition.Expr, nearest))
	}
	return lines
}

// compareWith returns the conditions that an event does not meet, and a score for how near it is. Its type counts most.
func compareWith(wanted query.Parsed, e arrived) (unmet []query.Condition, score int) {
	const perCondition = 1000
	for _, condition := range wanted.Conditions {
		test, isTest := condition.Expr.(*query.Test)
		isOfType := isTest && test.Field.String() == "type"
		switch isMet := condition.Expr.Matches(e.Record, &query.Env{}); {
		case isMet && isOfType:
			score += perCondition * query.MaxTerms
		case isMet:
			score += perCondition
		default:
			unmet = append(unmet, condition)
			if isOfType && test.Equals != nil {
				score += min(commonPrefix(*test.Equals, e.Type), perCondition-1)
			}
		}
	}
	return unmet, score
}

func commonPrefix(a, b string) (length int) {
	for length < min(len(a), len(b)) && a[length] == b[length] {
		length++
	}
	return length
}

func describeActual(expr query.Expr, e arrived) string {
	if negation, isNegated := expr.(query.Not); isNegated {
		expr = negation.Operand
	}
	test, isTest := expr.(*query.Test)
	if !isTest || test.Field.Place == query.InRecord {
		return ""
	}
	var values []string
	for _, value := range test.Field.WholeValues(e.Record) {
		values = append(values, string(value))
	}
	if len(values) == 0 {
		return ", but it has no " + test.Field.String()
	}
	return ", but it has " + event.Clip(strings.Join(values, ", "), maxShown)
}
