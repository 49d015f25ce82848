package scenario

import (
	"context"
	"fmt"
	"slices"

	"cloudevent-player/internal/query"
)

// checkMasks refuses a scenario that tests or copies a field which is masked for the caller. Its value would read ***, so a
// negated term would hold and a forbidden event would go unseen.
func (r *run) checkMasks() error {
	var mask query.Mask
	for _, name := range r.caller.Masked {
		field, err := query.ParseField(name)
		if err != nil {
			return r.place.problem("the player masks a field that this client does not know: %w", err)
		}
		mask = append(mask, field)
	}
	for _, f := range r.allFilters() {
		sample, _ := f.sample() // It was parsed when the file was read.
		if mask.Obscures(sample.Expr()) != "" {
			return f.place.problem("the outcome would be unknown, because %s looks at what is masked for you: %q", f.typed,
				r.caller.Masked)
		}
	}
	for _, s := range r.steps {
		if i := slices.IndexFunc(s.save, func(saved saving) bool { return mask.Hides(saved.field) }); i >= 0 {
			return s.place.problem("step %d cannot save %s, which is masked for you", s.number, s.save[i].field)
		}
	}
	for _, m := range r.mocks {
		for _, ref := range m.send.references {
			if ref.field != nil && mask.Hides(*ref.field) {
				return m.place.problem("the mock cannot use {{%s}}, which is masked for you", ref.typed)
			}
		}
	}
	return nil
}

func (s *Scenario) allFilters() []*filter {
	all := slices.Clone(s.never)
	if s.about != nil {
		all = append(all, s.about)
	}
	for _, m := range s.mocks {
		all = append(all, m.when)
	}
	for _, step := range s.steps {
		all = append(all, step.expect...)
	}
	return all
}

// mayBeHidden reports whether the caller's visible limit could hide an event that a filter would match.
func (r *run) mayBeHidden(wanted query.Parsed) bool {
	if r.caller.Visible == "" {
		return false
	}
	visible, err := query.Parse(r.caller.Visible)
	all := query.Parsed{Conditions: slices.Concat(r.aboutQuery.Conditions, wanted.Conditions)}
	return err != nil || !query.Implies(all.Expr(), visible.Expr())
}

// checkSight returns nil if a forbidden event could not have come unseen.
func (r *run) checkSight(ctx context.Context, p progress) error {
	if len(r.never) == 0 {
		return nil
	}
	first := r.never[0].place
	if blindSpot := r.knownBlindSpot(); blindSpot != "" {
		return first.problem("never could not see everything, because %s", blindSpot)
	}
	for _, f := range r.never {
		if wanted, _ := f.query(scope{variables: p.variables}); r.mayBeHidden(wanted) { // Its watch has parsed it before.
			return f.place.problem("never could not see everything, because your visible limit is %s; "+
				"if only those events matter, add that filter to about", r.caller.Visible)
		}
	}
	now, err := r.Player.Caller(ctx)
	if err != nil {
		return first.asProblem(err)
	}
	if now.Visible != r.caller.Visible || !slices.Equal(now.Masked, r.caller.Masked) {
		return first.problem("never could not see everything, because your limits changed during the run")
	}
	if r.CheckIntake != nil {
		if err := r.CheckIntake(ctx); err != nil {
			return first.problem("never could not see everything, because %w", err)
		}
	}
	if err := r.journal.CheckSources(ctx); err != nil {
		return first.problem("%w", err)
	}
	rejections, err := r.rejections(ctx)
	if err != nil {
		return first.asProblem(err)
	}
	if len(rejections) > 0 {
		return first.problem("never could not see everything, because the player rejected a message: %s", rejections[0].Reason)
	}
	return nil
}

func (r *run) knownBlindSpot() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.blindSpot
}

// noteMisspelt points out a never that may hold only because of a typing mistake. It does not change the outcome.
func (r *run) noteMisspelt(ctx context.Context, p progress) {
	if len(r.never) > 0 && len(p.taken) == 0 && r.about != nil {
		if count, err := r.journal.Count(ctx, r.both(query.Parsed{})); err == nil && count == 0 {
			r.Notice(fmt.Sprintf("%s: no event matched about, so never had nothing to look at.", r.about.place))
		}
	}
	for _, f := range r.never {
		wanted, _ := f.query(scope{variables: p.variables})
		unmatched, _ := r.Player.Unmatched(ctx, wanted.JoinedText(-1))
		for _, term := range unmatched {
			if term.Suggestion != "" {
				r.Notice(fmt.Sprintf("%s: no stored event matches %s. Did you mean %s?", f.place, term.Term, term.Suggestion))
			}
		}
	}
}
