package handlers

import (
	"context"
	"slices"
	"strings"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/query"
	"cloudevent-player/views"
)

// addVisibility gives each user the limits that follow from the role and the claims of their last visit.
func (h *handlers) addVisibility(users *views.Users) {
	// An anonymous caller gets every restriction, and so shows whether the policy has any.
	users.ShowsVisibility = h.Authorizer.KnownLimits(access.Caller{}).IsRestricted()
	for i, user := range users.Rows {
		if user.Claims == nil {
			continue
		}
		limits := h.Authorizer.KnownLimits(access.Caller{
			Person: access.Person{ID: user.ID, Groups: user.Claims.Groups}, Role: access.RoleNamed(user.Role),
			GroupsLeftOut: user.Claims.GroupsLeftOut, PreferredName: user.Claims.PreferredName, Job: user.Claims.Job,
		})
		users.Rows[i].Visibility = &limits.Visibility
		users.ShowsVisibility = users.ShowsVisibility || limits.IsRestricted()
	}
}

// tryMasks finds the terms of visible that hide nothing, and counts the newest events that each masked field changes.
// The fields are those of the policy, and those that the Authorization Manager gave the listed users.
func (h *handlers) tryMasks(c echo.Context, users []views.User) (masks views.Masks, err error) {
	every := h.Authorizer.KnownLimits(access.Caller{})
	if every.Visible != nil && !h.events(c).IsRestricted() { // An admin's own limits could hide the events that a term is for.
		ctx, cancel := context.WithTimeout(c.Request().Context(), explainTimeout)
		defer cancel()
		masks.IdleExclusions, _ = h.events(c).UnmatchedExclusions(ctx, every.Visible) // The page is right without them.
	}
	fields := slices.Clone(every.Masked)
	for _, user := range users {
		if user.Visibility != nil {
			fields = append(fields, user.Visibility.Masked...)
		}
	}
	canRead := h.events(c).Err() == nil
	if len(fields) == 0 || !canRead {
		return masks, nil
	}
	slices.SortFunc(fields, func(a, b query.Field) int { return strings.Compare(a.String(), b.String()) })
	fields = slices.CompactFunc(fields, func(a, b query.Field) bool { return a.String() == b.String() })
	var counts []int64
	counts, masks.Tried, err = h.events(c).CountMasked(c.Request().Context(), fields)
	for i, count := range counts {
		masks.Fields = append(masks.Fields, views.MaskedField{Name: fields[i].String(), Changed: count})
	}
	return masks, err
}
