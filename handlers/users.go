package handlers

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/identity"
	"cloudevent-player/internal/store"
	"cloudevent-player/middleware"
	"cloudevent-player/views"
)

func (h *handlers) usersPage(c echo.Context) error {
	ctx := c.Request().Context()
	first, err := seqParam(c, "first")
	if err != nil {
		return err
	}
	visitors, err := h.Store.Visitors(ctx)
	if err != nil {
		return err
	}
	users := views.Users{Search: strings.TrimSpace(c.QueryParam("search")), First: int(min(first, 1e9))}
	if h.Identity.Keycloak != nil {
		if err := h.listAccounts(ctx, &users, visitors); err != nil {
			h.Logger.Warn("cannot list Keycloak's users", "error", err)
			users.Failure = fault.From(err)
		}
	}
	if !users.Managed {
		listVisitors(&users, visitors)
	}
	h.addVisibility(&users)
	if users.Masks, err = h.tryMasks(c, users.Rows); err != nil {
		return err
	}
	return render(c, http.StatusOK, views.UsersPage(h.page(c), users))
}

func (h *handlers) listAccounts(ctx context.Context, users *views.Users, visitors []store.Visitor) error {
	accounts, more, err := h.Identity.Keycloak.Accounts(ctx, users.Search, users.First, views.UsersPerPage)
	if err != nil {
		return err
	}
	users.Managed = true
	users.More = more
	users.CustomRolesClaim = h.Identity.CustomRolesClaim()
	for _, account := range accounts {
		user := views.User{Assigned: account.Assigned, Inherited: account.Inherited}
		if i := slices.IndexFunc(visitors, func(v store.Visitor) bool { return v.ID == account.ID }); i >= 0 {
			user.Visitor = visitors[i]
		}
		user.ID, user.Username, user.Email = account.ID, account.Username, account.Email
		users.Rows = append(users.Rows, user)
	}
	if users.First == 0 { // Keycloak does not know the jobs, so the latest follow its first page.
		jobs := views.Users{Search: users.Search}
		listVisitors(&jobs, slices.DeleteFunc(visitors, func(v store.Visitor) bool { return !access.IsJobID(v.ID) }))
		users.Rows = append(users.Rows, jobs.Rows...)
	}
	return nil
}

func listVisitors(users *views.Users, visitors []store.Visitor) {
	visitors = slices.DeleteFunc(visitors, func(v store.Visitor) bool {
		return !strings.Contains(strings.ToLower(v.Username+" "+v.Email), strings.ToLower(users.Search))
	})
	visitors = visitors[min(users.First, len(visitors)):]
	users.More = len(visitors) > views.UsersPerPage
	for _, visitor := range visitors[:min(len(visitors), views.UsersPerPage)] {
		users.Rows = append(users.Rows, views.User{Visitor: visitor})
	}
}

// personByID returns the user with the given id. If they have never signed in, the id is also used as the name.
func (h *handlers) personByID(c echo.Context, id string) access.Person {
	name, err := h.Store.VisitorName(c.Request().Context(), id)
	if err != nil {
		name = id
	}
	return access.Person{ID: id, Username: name}
}

func userIDFromForm(form url.Values) (string, error) {
	const maxSubjectBytes = 255 // OpenID Connect sets this limit.
	const maxJobIDBytes = 2000
	if id := form.Get("id"); id != "" && len(id) <= maxSubjectBytes || access.IsJobID(id) && len(id) <= maxJobIDBytes {
		return id, nil
	}
	return "", fault.InFields(fault.Field{Name: "id", Message: "must be a user's id (the sub claim)"})
}

func (h *handlers) endLogins(c echo.Context, form url.Values) (string, error) {
	ctx := context.WithoutCancel(c.Request().Context())
	id, err := userIDFromForm(form)
	if err != nil {
		return "", err
	}
	name, err := h.Store.VisitorName(ctx, id)
	if err != nil {
		name = fmt.Sprintf("the unknown user id %q", id)
	}
	summary := "ended the logins and tokens of " + name
	// End the Keycloak sessions first. Otherwise an open page would be signed in again as soon as its login ended.
	if h.Identity.Keycloak != nil && !access.IsJobID(id) {
		if err := h.Identity.Keycloak.EndSessions(ctx, id); err != nil {
			summary += ", but not their sessions at Keycloak: " + fault.From(err).Message
		}
	}
	return summary, h.Identity.EndLogins(ctx, id)
}

func (h *handlers) changeRole(c echo.Context, form url.Values) (string, error) {
	id, err := userIDFromForm(form)
	if err != nil {
		return "", err
	}
	role := access.RoleNamed(cmp.Or(form.Get("assign"), form.Get("remove")))
	assign := form.Get("assign") != ""
	switch {
	case role == access.Nobody:
		return "", fault.InFields(fault.Field{Name: "assign", Message: "either assign or remove must be user, operator or admin"})
	case !assign && role == access.Admin && strings.EqualFold(id, middleware.Caller(c).ID):
		return "", fault.New(fault.Forbidden, "you cannot remove your own admin role; ask another admin")
	case access.IsJobID(id):
		return "", fault.New(fault.Invalid, "a job's role comes from its entry in the policy's issuers; change it there")
	case h.Identity.Keycloak == nil:
		return "", fault.New(fault.Invalid, "changing roles needs API_KEYCLOAK_ADMIN_CLIENT_ID and API_KEYCLOAK_ADMIN_CLIENT_SECRET")
	}

	ctx := context.WithoutCancel(c.Request().Context())
	change, err := h.Identity.Keycloak.SetRole(ctx, id, role, assign)
	if err != nil {
		return "", err
	}
	summary := describeRoleChange(change, role, assign)
	if !change.Changed {
		return summary, nil
	}
	return summary, h.Identity.RolesChanged(ctx, change.Account.ID, !assign && !change.StillInherited)
}

func describeRoleChange(change identity.RoleChange, role access.Role, assign bool) string {
	name := change.Account.Username
	summary := fmt.Sprintf("removed the direct assignment of the role %s from %s", role, name)
	if !change.Changed {
		summary = fmt.Sprintf("left the role %s of %s unchanged", role, name)
	}
	switch {
	case change.StillInherited:
		return summary + "; they still have the role through a group or a composite role, which must be changed in Keycloak"
	case change.CheckError != nil:
		return summary + "; whether they also have it through a group is unknown: " + fault.From(change.CheckError).Message
	case !change.Changed:
		return summary
	case assign:
		return fmt.Sprintf("gave %s the role %s", name, role)
	case role == access.User:
		return summary + "; they can still read events, like everyone who can sign in"
	}
	return fmt.Sprintf("removed the role %s from %s", role, name)
}
