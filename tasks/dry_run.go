package tasks

import (
	"cmp"
	"context"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/api"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
)

const (
	maxSamples      = 5
	maxDryRunTopics = 10_000
)

// DryRun says what Replay would do, under the same permissions and limits. It does not connect to the gateway.
func (m *Manager) DryRun(
	ctx context.Context, caller access.Caller, request Replay, filter query.Filter, events reader.Reader,
) (api.DryRun, error) {
	result := api.DryRun{Topics: map[string]int{}, Samples: []api.Sample{}, Failures: []api.Failure{}, NotCarried: []string{}}
	p, address, err := m.planReplay(ctx, &caller, request, filter, events)
	if err == nil {
		_, err = m.admit(caller, p.plan, address)
	}
	if err != nil {
		return result, err
	}
	for record, err := range p.chosen.records(ctx) {
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return result, err
		}
		p.addToDryRun(&result, p.prepare(record, "id", "task"))
		if len(result.Topics) > maxDryRunTopics {
			return result, fault.New(fault.TooLarge, "the events go to more than %d topics, which is the limit of a dry run",
				maxDryRunTopics).WithHint("Narrow the filter.")
		}
	}
	return result, p.checkLimits(ctx)
}

func (p *replayPlan) addToDryRun(result *api.DryRun, next replayed) {
	result.Count++
	sample := api.Sample{Seq: next.record.Seq, Changes: []api.Change{}}
	if next.err == nil {
		next.err = p.repair.Check(&next.prepared)
	}
	if next.err != nil {
		sample.Error = next.err.Error()
		if result.Failed++; len(result.Failures) < maxFailuresKept {
			result.Failures = append(result.Failures, api.Failure{Event: result.Count, Seq: sample.Seq, Cause: sample.Error})
		}
	} else if sample.Topic = next.prepared.Carrier.Origin.Topic; sample.Topic != "" {
		result.Topics[sample.Topic]++
	}
	result.NotCarried = addNotes(result.NotCarried, next.notCarried)
	if len(result.Samples) < maxSamples {
		if next.err == nil {
			sample.Changes = p.repair.Changes(next.record)
		}
		result.Samples = append(result.Samples, sample)
	}
}
