package flow

import (
	"cmp"
	"context"
	"regexp"
	"slices"
	"strings"

	"cloudevent-player/internal/aggregate"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
)

// ProposeKeys tries this many of the commonest fields on about this many of the newest events.
const (
	proposalFields = 60
	proposalEvents = 3000
	maxProposals   = 6
)

// Proposal is the fields that could be a key.
type Proposal struct {
	// Keys link events of different types, the most likely key first. Fields are all that have values.
	Keys, Fields []string
}

// candidate counts how often a field's values lead from one type to another.
type candidate struct {
	field query.Field
	// values and pairs have the hashes of the values, and of each with a type that it occurs in.
	values, pairs map[uint64]bool
}

var (
	keyName     = regexp.MustCompile(`(?i)(id|key|number|ref|reference)"?$`)
	flowKeyName = regexp.MustCompile(`(?i)order|correlation|saga|workflow|transaction`)
)

// score prefers a name that sounds like a key, because an amount or an email address often links the same events.
func (c candidate) score() float64 {
	name, weight := c.field.String(), 1.0
	switch {
	case keyName.MatchString(name) && flowKeyName.MatchString(name):
		weight = 2
	case keyName.MatchString(name) && len(c.field.Path) <= 1:
		weight = 1.7
	case keyName.MatchString(name), name == "subject", name == query.Trace, name == query.OriginKey:
		weight = 1.4
	}
	return weight * float64(len(c.pairs)-len(c.values))
}

// ProposeKeys looks for keys in the newest matches. It never proposes a field that is masked for the reader.
func ProposeKeys(ctx context.Context, events reader.Reader, filter query.Filter) (proposal Proposal, err error) {
	span, count := reader.Span{NewestFirst: true}, 0
	asTheyAre := func(matches reader.Matches) (reader.Matches, error) { return matches, nil }
	err = reader.Scan(ctx, events, span, filter, asTheyAre, func(matches reader.Matches) error {
		if count += matches.Count(); count < proposalEvents {
			return nil
		}
		span.After = matches.Seq(0) - 1
		return reader.ErrStop
	})
	if err != nil {
		return proposal, err
	}
	fields, _, err := events.Fields(ctx, span, filter)
	if err != nil {
		return proposal, err
	}
	fields = slices.DeleteFunc(fields, func(f query.FieldCount) bool {
		return f.Kinds&(query.String|query.Number|query.Boolean) == 0
	})
	for _, field := range fields {
		proposal.Fields = append(proposal.Fields, field.Name)
	}
	candidates := candidatesAmong(fields, events)
	if err := countLinks(ctx, events, span, filter, candidates); err != nil {
		return proposal, err
	}
	slices.SortStableFunc(candidates, func(a, b candidate) int { return cmp.Compare(b.score(), a.score()) })
	for _, c := range candidates[:min(len(candidates), maxProposals)] {
		if c.score() > candidates[0].score()/5 {
			proposal.Keys = append(proposal.Keys, c.field.String())
		}
	}
	return proposal, nil
}

func candidatesAmong(fields []query.FieldCount, events reader.Reader) (candidates []candidate) {
	neverKeys := []string{"type", "source", "id", "time", "specversion", "datacontenttype", "dataschema", query.Size}
	slices.SortStableFunc(fields, func(a, b query.FieldCount) int { return cmp.Compare(b.Count, a.Count) })
	for _, counted := range fields {
		field, err := query.ParseField(counted.Name)
		if err == nil && len(candidates) < proposalFields && !slices.Contains(neverKeys, counted.Name) &&
			!strings.Contains(counted.Name, "*") && !events.MayMask(field) {
			candidates = append(candidates, candidate{field, map[uint64]bool{}, map[uint64]bool{}})
		}
	}
	return candidates
}

func countLinks(ctx context.Context, events reader.Reader, span reader.Span, filter query.Filter, candidates []candidate) error {
	type link struct {
		candidate   int
		value, pair uint64
	}
	return reader.Scan(ctx, events, span, filter, func(matches reader.Matches) (links []link, err error) {
		types, err := matches.AttributeTexts(ctx, "type")
		for i := 0; i < len(candidates) && err == nil; i++ {
			var values *reader.Coded
			if values, err = matches.Coded(ctx, candidates[i].field); err != nil {
				break
			}
			for row := range matches.All {
				if code, isOnly := values.Only(row); isOnly && code >= 0 {
					hash := aggregate.Hash(values.Values[code].CanonicalText())
					links = append(links, link{i, hash, hash ^ aggregate.Hash(types[row])})
				}
			}
		}
		return links, err
	}, func(links []link) error {
		for _, l := range links {
			candidates[l.candidate].values[l.value], candidates[l.candidate].pairs[l.pair] = true, true
		}
		return nil
	})
}
