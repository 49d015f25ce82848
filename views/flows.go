package views

import (
	"cmp"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"time"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/flow"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
	"cloudevent-player/internal/timeline"
)

// maxSplitRows and maxMapRows are how many rows the page's tables have. The API gives all.
const (
	maxSplitRows = 10
	maxMapRows   = 500
)

// Flows is what the Flows page shows.
type Flows struct {
	Scope
	// Asked has the page's own parameters, with the key that is in use, and without those that choose keys to list.
	Asked    url.Values
	Proposal flow.Proposal
	Map      flow.Map
	Funnel   flow.Funnel
	// UnmatchedInStep explains the first step that no key has reached.
	UnmatchedInStep []reader.Unmatched
	// Listed says which keys Funnel lists, or is nil.
	Listed *flow.Selection
	// WorstStep is the number of the step whose missing keys are in MissingOverTime, or 0.
	WorstStep       int
	MissingOverTime timeline.Timeline
	// MapRefusal and FunnelRefusal say why those parts cannot be shown.
	MapRefusal, FunnelRefusal *fault.Error
	// Funnel was counted at ReadAt, from the events whose seq is less than Before.
	ReadAt time.Time
	Before int64
}

func (f Flows) key() string        { return f.Asked.Get("key") }
func (f Flows) steps() []string    { return f.Asked["step"] }
func (f Flows) nodeField() string  { return cmp.Or(f.Asked.Get("by"), "type") }
func (f Flows) splitField() string { return cmp.Or(f.Asked.Get("split"), "source") }

func (f Flows) detail() mapDetail {
	return mapDetails()[max(0, slices.IndexFunc(mapDetails(), func(d mapDetail) bool { return d.value == f.Asked.Get("detail") }))]
}

func (f Flows) values() url.Values {
	values := f.Columns.AddTo(f.Filter.Values())
	maps.Copy(values, f.Asked)
	return values
}

func (f Flows) withSteps(site Site, steps []string) string {
	values := f.values()
	values["step"] = steps
	return site.urlWithQuery("/flows", values.Encode())
}

func (f Flows) withoutStep(site Site, index int) string {
	return f.withSteps(site, slices.Delete(slices.Clone(f.steps()), index, index+1))
}

func (f Flows) withDetail(site Site, detail string) string {
	values := f.values()
	values.Set("detail", detail)
	return site.urlWithQuery("/flows", values.Encode())
}

func (f Flows) termOf(node string) string { return query.TermFor(f.nodeField(), node) }

// stepOf returns the number of the first step that is a node, or 0.
func (f Flows) stepOf(node string) int { return slices.Index(f.steps(), f.termOf(node)) + 1 }

// toggling returns the URL with a node as the next step, or without it if it is a step already.
func (f Flows) toggling(site Site, node string) string {
	if step := f.stepOf(node); step > 0 {
		return f.withoutStep(site, step-1)
	}
	return f.withSteps(site, append(slices.Clone(f.steps()), f.termOf(node)))
}

func (f Flows) following(site Site, edge api.FlowEdge) string {
	return f.withSteps(site, []string{f.termOf(edge.From), f.termOf(edge.To)})
}

// listing returns the parameters that list some keys on the page.
func (f Flows) listing(s flow.Selection) url.Values { return addSelection(f.values(), s) }

func (f Flows) refreshURL(site Site) string {
	if f.Listed == nil {
		return f.withSteps(site, f.steps())
	}
	return site.urlWithQuery("/flows", f.listing(*f.Listed).Encode())
}

func addSelection(values url.Values, s flow.Selection) url.Values {
	values.Set(string(s.State), strconv.Itoa(s.Step))
	if s.Value != nil {
		values.Set("value", *s.Value)
	}
	for name, bound := range map[string]time.Time{"since": s.Since, "until": s.Until} {
		if !bound.IsZero() {
			values.Set(name, bound.UTC().Format(time.RFC3339Nano))
		}
	}
	return values
}

// listedForAPI returns the parameters with which /api/flow/keys gives the listed keys.
func (f Flows) listedForAPI() url.Values {
	values := addSelection(f.forAPI(), *f.Listed)
	values["key"], values["step"], values["within"] = f.Asked["key"], f.steps(), f.Asked["within"]
	if f.Listed.Value != nil {
		values.Set("split", f.splitField())
	}
	return values
}

func (f Flows) keysFileURL(site Site) string {
	return f.tableFileURL(site, "/api/flow/keys", f.listedForAPI())
}

// replayURL fixes the list as it is, so that neither later events nor the clock change what is replayed.
func (f Flows) replayURL(site Site) string {
	values := f.listedForAPI()
	values.Set("before", fmt.Sprint(f.Before))
	values.Set("at", exactTime(f.ReadAt))
	return site.urlWithQuery("/replay/keys", values.Encode())
}

func (f Flows) traceURL(site Site, key string) string {
	return site.urlWithQuery("/trace", url.Values{"field": {f.key()}, "value": {key}}.Encode())
}

func (f Flows) listedTitle() string {
	return Pluralize(f.Funnel.TotalKeys, "key") + " " + describeSelection(*f.Listed, f.splitField())
}

func describeSelection(s flow.Selection, splitField string) string {
	state := map[flow.State]string{
		flow.Reached: "reached", flow.Missing: "missing", flow.Waiting: "waiting for",
		flow.TooEarly: "too early for", flow.TooLate: "too late for",
	}[s.State]
	text := fmt.Sprintf("%s step %d", state, s.Step)
	if s.Value != nil {
		text += ", where " + displayLine(splitField, cellBytes) + " is " + valueOrNone(*s.Value)
	}
	return text
}

// DescribeKeyEvents says which events stand for the keys that a question lists.
func DescribeKeyEvents(q flow.Question) string {
	step := q.Keys.Step - 1
	if q.Keys.State == flow.Reached {
		step++
	}
	return fmt.Sprintf("from step %d (%s) of the keys listed as “%s”", step, displayLine(q.Steps[step-1].Query(), cellBytes),
		describeSelection(*q.Keys, cmp.Or(q.Split, &q.Key).String()))
}

func valueOrNone(value string) string { return cmp.Or(displayLine(value, cellBytes), "(none)") }

// stepName shows a step that is one node by that node's name.
func (f Flows) stepName(step string) string {
	for _, node := range f.Map.Nodes {
		if f.termOf(node.Name) == step {
			return node.Name
		}
	}
	return step
}

// otherFields returns the fields to offer besides some that are offered first. They always include the chosen one.
func (f Flows) otherFields(chosen string, first ...string) []string {
	fields := slices.Clone(f.Proposal.Fields)
	if chosen != "" && !slices.Contains(fields, chosen) {
		fields = append(fields, chosen)
	}
	return slices.DeleteFunc(fields, func(name string) bool { return slices.Contains(first, name) })
}

func withinChoices(chosen string) []string {
	choices := []string{"10s", "30s", "1m", "5m", "10m", "30m", "1h", "6h", "1d", "7d"}
	if chosen != "" && !slices.Contains(choices, chosen) {
		choices = append(choices, chosen)
	}
	return choices
}

// keyShare writes a part of a whole as a percentage, and never rounds some to none or nearly all to all.
func keyShare(part, whole int64) string {
	share := 100 * float64(part) / float64(max(whole, 1))
	switch {
	case part == 0 || part == whole:
		return fmt.Sprintf("%.0f%%", share)
	case share < 0.1:
		return "<0.1%"
	}
	return fmt.Sprintf("%.1f%%", min(share, 99.9))
}

// ofStarted returns a number of keys as a percentage of those that started, for a bar's position or width.
func (f Flows) ofStarted(keys int64) string {
	return percent(float64(keys) / float64(max(f.Funnel.Steps[0].Reached, 1)))
}

// worstSplit returns the values with the most keys that miss the worst step.
func (f Flows) worstSplit() []api.FlowSplit {
	split := slices.Clone(f.Funnel.Split)
	slices.SortStableFunc(split, func(a, b api.FlowSplit) int {
		return cmp.Compare(b.Steps[f.WorstStep-1].Missing, a.Steps[f.WorstStep-1].Missing)
	})
	return split[:min(len(split), maxSplitRows)]
}

func (f Flows) nodeLabel(node api.FlowNode) string {
	action := "Add as a step"
	if step := f.stepOf(node.Name); step > 0 {
		action = fmt.Sprintf("Remove step %d", step)
	}
	return fmt.Sprintf("%s: %s. Starts here: %s. Ends here: %s. %s.", displayLine(node.Name, valueBytes),
		Pluralize(node.Count, "event"),
		Pluralize(node.Starts, "key"), number(node.Ends), action)
}

func edgeLabel(e api.FlowEdge) string {
	return fmt.Sprintf("%s → %s: %s, after %s at the median and %s at the 95th percentile", displayLine(e.From, cellBytes),
		displayLine(e.To, cellBytes), Pluralize(e.Count, "time"), spanText(e.Seconds.P50), spanText(e.Seconds.P95))
}
