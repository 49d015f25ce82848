// Package questions lists what people ask about the corpus, for the benchmark and the soak tests.
// It works out each answer from the generated events, and uses none of the player's code.
package questions

import (
	"bytes"
	"regexp"
	"slices"
	"strings"

	"cloudevent-player/internal/testing/corpus"
)

// Kind groups the questions that have the same target time.
type Kind int

// The kinds of question.
const (
	Lookup Kind = iota
	Aggregate
	WorstCase
	Timeline
)

// Question is one use of the API.
type Question struct {
	Name     string
	Kind     Kind
	requests []Request
}

// Turn returns the request for a turn. A question about a rare value has a different value in every turn.
func (q Question) Turn(turn int) Request { return q.requests[turn%len(q.requests)] }

// About returns the questions about a store that holds the first count events of a seed, in any order.
// The rare values are from the first sampled events, so stores of different sizes can be asked for the same ones.
func About(seed uint64, count, sampled, turns int) []Question {
	all := list(seed, count, sampled, turns)
	generator := corpus.New(seed)
	var e event
	for range count {
		e.Event = generator.Next()
		e.json = e.AppendJSON(e.json[:0])
		e.lowerCase = bytes.ToLower(e.json)
		for _, question := range all {
			for _, request := range question.requests {
				request.observe(&e)
			}
		}
	}
	return all
}

type event struct {
	corpus.Event
	json, lowerCase []byte
}

func list(seed uint64, count, sampled, turns int) []Question {
	samples := pickSamples(seed, sampled, 5*turns)
	// Each question has its own samples, so that it gains nothing from what another has put in a cache.
	forSamples := func(offset int, request func(sample corpus.Event) Request) (requests []Request) {
		for turn := range turns {
			requests = append(requests, request(samples[5*turn+offset]))
		}
		return requests
	}
	const expression = `^order/[0-9]+-.*[a-c]$`
	compiled := regexp.MustCompile(expression)
	return []Question{
		{"One `id:`", Lookup, forSamples(0, func(sample corpus.Event) Request {
			return listOf("id:"+sample.ID, func(e *event) bool { return e.ID == sample.ID })
		})},
		{"A pasted UUID", Lookup, forSamples(1, func(sample corpus.Event) Request {
			return listOf(sample.ID, containing(sample.ID))
		})},
		{"One `data.order_id:`", Lookup, forSamples(2, func(sample corpus.Event) Request {
			return listOf("data.order_id:"+sample.Order.ID, func(e *event) bool { return e.Order.ID == sample.Order.ID })
		})},
		{"An e-mail address", Lookup, forSamples(3, func(sample corpus.Event) Request {
			return listOf(sample.Order.Customer.Email, containing(sample.Order.Customer.Email))
		})},
		{"Count `data.status:failed`", Aggregate, []Request{
			countOf("data.status:failed", func(e *event) bool { return e.Status == "failed" }),
		}},
		{"Count `ext.tenant:tenant-3`", Aggregate, []Request{
			countOf("ext.tenant:tenant-3", func(e *event) bool { return e.Tenant == "tenant-3" }),
		}},
		{"Count amounts over 100", Aggregate, []Request{
			countOf("data.amount:>100", func(e *event) bool { return e.Cents > 100*100 }),
		}},
		{"Commonest values of `data.status`", Aggregate, []Request{
			valuesOf("data.status", func(e *event) string { return e.Status }),
		}},
		{"Count a short rare word", WorstCase, rareWordCounts(seed, turns)},
		{"Count a regular expression", WorstCase, []Request{
			countOf(`subject:~"`+expression+`"`, func(e *event) bool { return compiled.MatchString(e.Subject()) }),
		}},
		{"Count a field inside an array", WorstCase, forSamples(4, func(sample corpus.Event) Request {
			sku := sample.Items[len(sample.Items)-1].SKU
			return countOf("data.items.*.sku:"+sku, func(e *event) bool {
				return slices.ContainsFunc(e.Items, func(item corpus.Item) bool { return item.SKU == sku })
			})
		})},
		{"The whole timeline", Timeline, []Request{timelineOf(count)}},
	}
}

// pickSamples returns events from all over the store. Each has items, and a rare customer that no other sample has:
// the events of a common one would fill a page at once, and end the search early.
func pickSamples(seed uint64, count, wanted int) (samples []corpus.Event) {
	generator, used := corpus.New(seed), map[*corpus.Customer]bool{}
	for i := 0; i < count && len(samples) < wanted; i++ {
		e := generator.Next()
		customer := e.Order.Customer
		if i >= len(samples)*count/wanted && len(e.Items) > 0 && customer.Rank >= corpus.CustomerCount/2 && !used[customer] {
			samples, used[customer] = append(samples, e), true
		}
	}
	if len(samples) < wanted {
		panic("there are too few events for a different value in every turn")
	}
	return samples
}

func rareWordCounts(seed uint64, turns int) (requests []Request) {
	for _, word := range slices.Backward(corpus.New(seed).Words()) {
		if len(word) == 6 && len(requests) < turns {
			requests = append(requests, countOf(word, containing(word)))
		}
	}
	return requests
}

func containing(text string) func(*event) bool {
	lowerCase := []byte(strings.ToLower(text))
	return func(e *event) bool { return bytes.Contains(e.lowerCase, lowerCase) }
}
