package handlers

import (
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

// tryMasks counts the newest events that each masked field changes. The fields are those of the policy, and those that the
// Authorization Manager gave the listed users.
func (h *handlers) tryMasks(c echo.Context, users []views.User) (masks views.Masks, err error) {
	fields := slices.Clone(h.Authorizer.KnownLimits(access.Caller{}).Masked)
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
