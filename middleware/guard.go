// Package middleware holds the steps that every request passes through: authentication, the permission check, security
// headers and the request log.
package middleware

import (
	"net/http"
	"net/url"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/identity"
	"cloudevent-player/internal/reader"
)

const (
	callerKey        = "caller"
	readerVersionKey = "readerVersion"
)

// Guard enforces the permission of each route.
type Guard struct {
	identity   *identity.Service
	authorizer *access.Authorizer
	events     *reader.Source
	crossSite  *http.CrossOriginProtection
}

// NewGuard returns a guard for a player that browsers reach at publicURL.
func NewGuard(
	service *identity.Service, authorizer *access.Authorizer, events *reader.Source, publicURL *url.URL,
) (Guard, error) {
	crossSite := http.NewCrossOriginProtection()
	// Trust the public URL explicitly, because Origin is otherwise compared with Host, which a proxy may rewrite.
	return Guard{service, authorizer, events, crossSite}, crossSite.AddTrustedOrigin(publicURL.Scheme + "://" + publicURL.Host)
}

// Require returns middleware that admits only callers who hold the permission.
func (g Guard) Require(permission access.Permission) echo.MiddlewareFunc {
	return func(next echo.HandlerFunc) echo.HandlerFunc {
		if permission == access.Publish {
			return next
		}
		return func(c echo.Context) error {
			if err := g.check(c, permission); err != nil {
				return err
			}
			return next(c)
		}
	}
}

func (g Guard) check(c echo.Context, permission access.Permission) error {
	r := c.Request()
	if g.crossSite.Check(r) != nil {
		return fault.New(fault.Forbidden, "a request from another site may not change anything here")
	}
	if permission == access.Public {
		return nil
	}
	if err := g.events.Sync(r.Context()); err != nil {
		return err
	}
	caller, err := g.identity.Identify(r.Context(), r)
	if err != nil {
		return err
	}
	// These routes call the Authorization Manager themselves. Use the cached limits here, so that a manager that hangs causes
	// one timeout and not two.
	if permission == access.StartTask || permission == access.Import {
		caller.Limits = g.authorizer.KnownLimits(caller)
	} else {
		caller.Limits = g.authorizer.Limits(r.Context(), caller)
	}
	c.Set(callerKey, caller)
	c.Set(readerVersionKey, g.events.For(caller, 0).Version())

	switch {
	case caller.Can(permission):
		return nil
	case permission == access.ReadRejected && caller.Can(access.Read), caller.Can(access.Administer):
		return caller.Require(permission) // A limit denies it, so no other role would allow it.
	case !g.identity.HasProvider():
		return fault.New(fault.Forbidden, "login is off, so everyone is a read-only user").WithHint(identity.HowToTurnLoginOn)
	case !caller.SignedIn():
		return fault.New(fault.Unauthenticated, "sign in, or send a bearer token")
	case access.IsJobID(caller.ID):
		return fault.From(caller.Require(permission)).WithHint("A job's role comes from its entry under issuers in the policy file.")
	}
	return fault.From(caller.Require(permission)).
		WithHint("An admin can give you the role at the identity provider. Your profile shows where your role comes from.")
}

// ReaderVersion returns the version that the caller's reader had before the handler read anything, so that a deletion
// during the request outdates its response. On a public route it returns an empty string.
func ReaderVersion(c echo.Context) string {
	version, _ := c.Get(readerVersionKey).(string)
	return version
}

// Caller returns the caller whom the guard identified. On a public route it returns the zero value.
func Caller(c echo.Context) access.Caller {
	caller, _ := c.Get(callerKey).(access.Caller)
	return caller
}
