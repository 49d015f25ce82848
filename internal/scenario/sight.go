package scenario

import (
	"context"
	"fmt"
	"slices"

	"cloudevent-player/internal/client"
	"cloudevent-player/internal/query"
)

// checkMasks refuses a scenario that tests or copies a field which is masked for the caller. Its value would read ***, so a
// negated term would hold and a forbidden event would go unseen.
func (r *run) checkMasks() error {
	mask, err := client.MaskOf(r.caller)
	if err != nil {
		return r.place.problem("%w", err)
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
	return err != nil || !query.Implies(r.both(wanted).Expr(), visible.Expr())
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
		wanted, _ := f.query(scope{variables: p.variables}) // Its watch has parsed it before.
		if err := r.checkSightOf(ctx, f.place, wanted); err != nil {
			return err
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
	reasons, err := r.rejections(ctx)
	if err != nil {
		return first.asProblem(err)
	}
	if len(reasons) > 0 {
		return first.problem("never could not see everything, because the player rejected a message: %s", reasons[0])
	}
	return nil
}

func (r *run) checkSightOf(ctx context.Context, at place, forbidden query.Parsed) error {
	if r.mayBeHidden(forbidden) {
		return at.problem("never could not see everything, because your visible limit is %s; "+
			"if only those events matter, add that filter to about", r.caller.Visible)
	}
	visible, _ := query.Parse(r.caller.Visible) // mayBeHidden has parsed it before.
	if query.HidesUnreadableMatches(visible.Expr(), r.both(forbidden).Conditions) {
		return at.problem("never could not see everything, because your visible limit %s hides events whose data cannot be read; "+
			"if only those with readable data matter, ask for one of its fields in about", r.caller.Visible)
	}
	seq, err := r.findUnparsed(ctx, forbidden)
	if err != nil {
		return at.asProblem(err)
	}
	if seq != 0 {
		return at.problem("never could not see everything, because event %d has text where the filter expects JSON; "+
			"check its content type and its syntax", seq)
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
		if count, err := r.journal.Count(ctx, r.aboutQuery.JoinedText(-1)); err == nil && count == 0 {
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
