package middleware

import (
	"cmp"
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/spelling"
)

// RefuseMalformedQuery fails a request whose query string cannot be read whole. Echo would leave out the malformed
// parameters, and a request that has lost its filter applies to every event.
func RefuseMalformedQuery(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		if _, err := url.ParseQuery(c.QueryString()); err != nil {
			return fault.New(fault.Invalid, "the URL's parameters are malformed").
				WithHint("Percent-encode each value. For example, write % as %25 and ; as %3B.")
		}
		return next(c)
	}
}

// RefuseUnknownParameters fails a request to the API with a query parameter that its route does not have, or with a
// second value for one that takes one. A misspelt filter would otherwise apply to every event.
func RefuseUnknownParameters(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		if c.QueryString() == "" {
			return next(c)
		}
		known, isDescribed := api.QueryParameters(c.Request().Method, c.Path())
		err := cmp.Or(CheckParameters(c.QueryParams(), known.Names), checkRepeats(c.QueryParams(), known))
		if isDescribed && err != nil {
			return err
		}
		return next(c)
	}
}

// CheckParameters returns an error for the first parameter that is not a known one.
func CheckParameters(given url.Values, known []string) error {
	for _, name := range slices.Sorted(maps.Keys(given)) {
		if !slices.Contains(known, name) {
			return errUnknownParameter(name, known)
		}
	}
	return nil
}

// checkRepeats also lets the terms of a filter be repeated, since all of them apply.
func checkRepeats(given url.Values, known api.Parameters) error {
	repeatable := slices.Concat(known.Lists, query.ExactParameters(), []string{"filter"})
	for _, name := range known.Names {
		if len(given[name]) > 1 && !slices.Contains(repeatable, name) {
			return fault.New(fault.Invalid, "the parameter %s takes one value, but is given %d times", name, len(given[name]))
		}
	}
	return nil
}

func errUnknownParameter(name string, known []string) error {
	failure := fault.New(fault.Invalid, "this route has no parameter %q", event.Clip(name, 60))
	if len(known) == 0 {
		return failure.WithHint("It takes no parameters in the URL.")
	}
	if name == "q" && slices.Contains(known, "filter") {
		failure.Message += "; use filter instead"
	} else if nearest, found := spelling.Nearest(name, known); found {
		failure.Message += "; did you mean " + nearest + "?"
	}
	return failure.WithHint("Its parameters are " + strings.Join(known, ", ") + ".")
}
