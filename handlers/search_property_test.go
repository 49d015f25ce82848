package handlers_test

import (
	"encoding/json"
	"fmt"
	"math/big"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	pt "cloudevent-player/internal/testing/playertest"
)

// sample is an event as the reference matcher sees it. That matcher shares no code with the player's.
type sample struct {
	// fields has the strings that the words of a search can be found in.
	fields map[string]string
	// mixed is the JSON of data.mixed, or empty. key is the one key of data.ids, of which there are thousands.
	mixed, key string
	// tags and skus are the values of data.tags and of data.items.sku, which come in varying shapes.
	tags, skus        []string
	warned, duplicate bool
}

type sampler struct{ *rand.Rand }

func (s sampler) word() string {
	words := []string{"ab", "AB", "abc", "é", "É", "Жук", "жУК", "5%", "a_b", "a b", `q"t`, "x*", "a/b", "<i>"}
	return words[s.IntN(len(words))] + strings.Repeat(words[s.IntN(4)], s.IntN(2))
}

func (s sampler) number() string {
	numbers := []string{"-1", "0", "-0.0", "25", "2.5e1", "9007199254740992", "9007199254740993", "1e400", "99.999999999999999999"}
	return numbers[s.IntN(len(numbers))]
}

func (s sampler) mixedValue() string {
	values := []string{"", "null", "true", `"text"`, "[1]", `{"n":1}`, quote(s.number()), s.number(), s.number()}
	return values[s.IntN(len(values))]
}

func (s sampler) key() string { return fmt.Sprint("u", s.IntN(3000)) }

// inSomeShape writes JSON values as a list, as a list of lists, or without a list if there is only one.
func (s sampler) inSomeShape(values []string) string {
	switch shape := s.IntN(3); {
	case shape == 0 && len(values) == 1:
		return values[0]
	case shape == 1:
		return "[[" + strings.Join(values, "],[") + "]]"
	}
	return "[" + strings.Join(values, ",") + "]"
}

// shapedMembers gives the event its tags and skus. No search for text looks for such values.
func (s sampler) shapedMembers(e *sample) string {
	var tags, items []string
	for range s.IntN(3) {
		e.tags, e.skus = append(e.tags, fmt.Sprint("T", s.IntN(4))), append(e.skus, fmt.Sprint("S", s.IntN(4)))
		tags, items = append(tags, quote(e.tags[len(tags)])), append(items, `{"sku":`+quote(e.skus[len(items)])+`}`)
	}
	return `,"tags":` + s.inSomeShape(tags) + `,"items":` + s.inSomeShape(items)
}

// pathTerm returns a term whose path goes through arrays or has wildcards, or an equality of numbers.
func (s sampler) pathTerm() (string, func(sample) bool) {
	tag, sku := fmt.Sprint("T", s.IntN(4)), fmt.Sprint("S", s.IntN(4))
	switch s.IntN(3) {
	case 0:
		return []string{"data.tags:", "data.ta*:", "data.**:"}[s.IntN(3)] + tag, func(e sample) bool {
			return slices.Contains(e.tags, tag)
		}
	case 1:
		return []string{"data.items.sku:", "data.**.sku:", "data.*.sku:", "data.items.s*:"}[s.IntN(4)] + sku,
			func(e sample) bool { return slices.Contains(e.skus, sku) }
	}
	number := s.number()
	wanted, _ := new(big.Rat).SetString(number)
	return "data.mixed:" + number, func(e sample) bool {
		value, isNumber := new(big.Rat).SetString(strings.Trim(e.mixed, "[]"))
		return isNumber && value.Cmp(wanted) == 0 || e.mixed == quote(number)
	}
}

func quote(text string) string {
	quoted, _ := json.Marshal(text) //nolint:errchkjson // a string always encodes
	return string(quoted)
}

func (s sampler) event(earlier map[string]bool) (sample, string) {
	e := sample{warned: s.IntN(9) == 0, mixed: s.mixedValue(), key: s.key(), fields: map[string]string{
		"id": fmt.Sprint(s.IntN(3000)), "source": fmt.Sprint("/", s.IntN(2)), "type": s.word(),
		"data.k": s.word(), "data.list.0": s.word(), "data.list.1": s.word(),
	}}
	data := fmt.Sprintf(`"k":%s,"list":[%s,%s]`, quote(e.fields["data.k"]), quote(e.fields["data.list.0"]),
		quote(e.fields["data.list.1"]))
	data += s.shapedMembers(&e)
	if e.mixed != "" {
		data += `,"mixed":` + e.mixed
	}
	if s.IntN(2) == 0 { // Only some get a key, since a search tests the events whose keys have no column one by one.
		data += `,"ids":{"` + e.key + `":1}`
	} else {
		e.key = ""
	}
	members := []string{`"source":` + quote(e.fields["source"]), `"type":` + quote(e.fields["type"]), `"data":{` + data + `}`}
	for _, field := range []string{"subject", "ext.tenant"} {
		if s.IntN(3) > 0 {
			e.fields[field] = s.word()
			members = append(members, quote(strings.TrimPrefix(field, "ext."))+":"+quote(e.fields[field]))
		}
	}
	if e.warned {
		members = append(members, `"time":"?"`)
	}
	identity := e.fields["source"] + " " + e.fields["id"]
	e.duplicate, earlier[identity] = earlier[identity], true
	return e, pt.Event(e.fields["id"], members...)
}

func (s sampler) term() (string, func(sample) bool) {
	word := s.word()
	literal := strings.NewReplacer(`"`, `\"`, `*`, `\*`).Replace(word)
	switch s.IntN(8) {
	case 0:
		text, holds := s.term()
		return strings.TrimPrefix("-"+text, "--"), func(e sample) bool { return !holds(e) }
	case 1:
		return "is:warned", func(e sample) bool { return e.warned }
	case 2:
		return "is:duplicate", func(e sample) bool { return e.duplicate }
	case 3, 4:
		return `"` + literal + `"`, func(e sample) bool {
			for _, value := range e.fields {
				if strings.Contains(strings.ToLower(value), strings.ToLower(word)) {
					return true
				}
			}
			return false
		}
	}
	field := []string{"type", "subject", "ext.tenant", "data.k", "data.list.0"}[s.IntN(5)]
	before, after := strings.Repeat("*", s.IntN(2)), strings.Repeat("*", s.IntN(2))
	wild := strings.NewReplacer("*", ".*")
	pattern := regexp.MustCompile("^" + wild.Replace(before) + regexp.QuoteMeta(word) + wild.Replace(after) + "$")
	return field + `:"` + before + literal + after + `"`, func(e sample) bool { return pattern.MatchString(e.fields[field]) }
}

// operatorTerm returns a term with has:, an equals sign, a regular expression or a comparison.
func (s sampler) operatorTerm() (string, func(sample) bool) {
	word := s.word()
	switch s.IntN(6) {
	case 0:
		return "has:data.mixed", func(e sample) bool { return e.mixed != "" && e.mixed != "null" }
	case 1:
		keys := []string{s.key(), s.key(), s.key(), s.key(), s.key()}
		return "(has:data.ids." + strings.Join(keys, " OR has:data.ids.") + ")",
			func(e sample) bool { return slices.Contains(keys, e.key) }
	case 2:
		literal := strings.NewReplacer(`"`, `\"`, `*`, `\*`).Replace(word)
		return `data.list[*] = "` + literal + `"`,
			func(e sample) bool { return e.fields["data.list.0"] == word || e.fields["data.list.1"] == word }
	case 3:
		pattern := regexp.MustCompile([]string{"^a.*c$", "(?i)жук", "[%_]"}[s.IntN(3)])
		return `subject:~"` + pattern.String() + `"`, func(e sample) bool { return pattern.MatchString(e.fields["subject"]) }
	}
	number, operator := s.number(), []string{"<", "<=", ">", ">="}[s.IntN(4)]
	bound, _ := new(big.Rat).SetString(number)
	return "data.mixed:" + operator + number, func(e sample) bool {
		value, isNumber := new(big.Rat).SetString(strings.Trim(e.mixed, `"[]`))
		return isNumber && strings.Contains(operator, []string{"<", "=", ">"}[value.Cmp(bound)+1])
	}
}

func (s sampler) filter(depth int) (string, func(sample) bool) {
	if depth == 0 {
		return []func() (string, func(sample) bool){s.term, s.operatorTerm, s.pathTerm}[s.IntN(3)]()
	}
	left, leftHolds := s.filter(depth - 1)
	right, rightHolds := s.filter(s.IntN(depth))
	switch s.IntN(3) {
	case 0:
		return "(" + left + " AND " + right + ")", func(e sample) bool { return leftHolds(e) && rightHolds(e) }
	case 1:
		return "(" + left + " OR " + right + ")", func(e sample) bool { return leftHolds(e) || rightHolds(e) }
	}
	return "(NOT " + left + " " + right + ")", func(e sample) bool { return !leftHolds(e) && rightHolds(e) }
}

// question is a query, and what the reference matcher makes of it.
type question struct {
	text, parameter string
	terms           []func(sample) bool
	stream          *pt.Stream
}

func (s sampler) questionOfTerms() (asked question) {
	for range 1 + s.IntN(3) {
		text, holds := s.term()
		asked.text, asked.terms = asked.text+" "+text, append(asked.terms, holds)
	}
	asked.parameter = filterParam(asked.text)
	return asked
}

func (s sampler) questionWithOperators() question {
	text, holds := s.filter(s.IntN(3))
	return question{text: text, parameter: filterParam(text), terms: []func(sample) bool{holds}}
}

func (asked question) matches(samples []sample) (seqs []int64) {
	for i, e := range samples {
		if !slices.ContainsFunc(asked.terms, func(holds func(sample) bool) bool { return !holds(e) }) {
			seqs = append(seqs, int64(i+1))
		}
	}
	return seqs
}

func allSeqs(client pt.Client, parameters string) (seqs []int64) {
	for after := new(int64(0)); after != nil; {
		page := client.List(fmt.Sprintf("limit=1000&after=%d&%s", *after, parameters))
		for _, record := range page.Events {
			seqs = append(seqs, record.Seq)
		}
		after = page.Next
	}
	return seqs
}

func TestStreamStoreAndTimelineAgreeWithAReferenceMatcher(t *testing.T) {
	t.Parallel()
	p, random := pt.Start(t), sampler{rand.New(rand.NewPCG(4, 2026))}
	var questions []question
	for range pt.Size(25, 5) {
		questions = append(questions, random.questionOfTerms(), random.questionWithOperators(), random.questionWithOperators())
	}
	for i := range questions {
		questions[i].stream = p.Stream("/stream/events?" + questions[i].parameter)
	}

	// That is enough for a sealed block, and for unsealed events after it.
	var samples []sample
	for earlier := map[string]bool{}; len(samples) < 4600; {
		var batch []string
		for range 1 + random.IntN(300) {
			e, text := random.event(earlier)
			samples, batch = append(samples, e), append(batch, text)
		}
		p.Publish(batch...)
	}

	matched := 0
	for _, asked := range questions {
		for _, seq := range asked.matches(samples) {
			if got := asked.stream.Next().ID; got != fmt.Sprint(seq) {
				t.Fatalf("%s: the stream sent %s, want %d", asked.text, got, seq)
			}
			matched++
		}
	}
	equal(t, "enough matches to mean something", matched > pt.Size(2000, 400), true)
	pt.Eventually(t, "a block is sealed", func() bool { return pt.QueryNumber(t, p.Database, `SELECT count(*) FROM blocks`) == 1 })
	p.Restart()
	for _, asked := range questions {
		want := asked.matches(samples)
		equal(t, asked.text+": further messages", len(asked.stream.Rest()), 0)
		equal(t, asked.text+": the stored query", fmt.Sprint(allSeqs(p.Client, asked.parameter)), fmt.Sprint(want))
		p.Get("/api/count?"+asked.parameter).Expect(200, fmt.Sprintf(`{"count":%d}`, len(want)))
		p.Get("/api/timeline?"+asked.parameter).Expect(200, fmt.Sprintf(`"total":%d,`, len(want)))
	}
}
