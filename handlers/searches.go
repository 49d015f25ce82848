package handlers

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/aggregate"
	"cloudevent-player/internal/api"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/flow"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
	"cloudevent-player/internal/store"
	"cloudevent-player/internal/timeline"
	"cloudevent-player/middleware"
)

// maxSearchRangeBytes bounds each of a saved search's from, to and last. It leaves room for any RFC 3339 time.
const maxSearchRangeBytes = 64

// listSearches lists the caller's own searches and the shared ones. With owner, it lists only that person's, and for an
// admin also those that are not shared.
func (h *handlers) listSearches(c echo.Context) error {
	caller, owner := middleware.Caller(c), c.QueryParam("owner")
	privateOwner := caller.ID
	if owner != "" && caller.Can(access.ManageSearches) {
		privateOwner = owner
	}
	searches, err := h.searchesToShow(c, privateOwner)
	if err != nil {
		return err
	}
	searches = slices.DeleteFunc(searches, func(search api.SavedSearch) bool { return owner != "" && search.Owner != owner })
	return c.JSON(http.StatusOK, api.SearchList{Searches: searches})
}

// searchesToShow returns an owner's searches and the shared ones, without those of other people that could tell the caller
// a masked value.
func (h *handlers) searchesToShow(c echo.Context, ownerID string) ([]api.SavedSearch, error) {
	searches, err := h.Store.OwnAndSharedSearches(c.Request().Context(), ownerID)
	events, callerID := h.events(c), middleware.Caller(c).ID
	return slices.DeleteFunc(searches, func(search api.SavedSearch) bool {
		if search.Owner == callerID {
			return false
		}
		return !maySeeSearch(events, search.SearchView)
	}), err
}

func maySeeSearch(events reader.Reader, view api.SearchView) bool {
	_, measured, _ := strings.Cut(view.Measure, ":")
	for _, name := range append([]string{view.Stack, measured, view.Key, view.Split}, view.Columns...) {
		if field, err := query.ParseField(name); err == nil && !events.MaySeeName(field) {
			return false
		}
	}
	return !slices.ContainsFunc(append([]string{view.Filter}, view.Steps...), func(text string) bool {
		filter, err := query.FromURL(url.Values{"filter": {text}})
		if err != nil {
			return events.IsRestricted() // An earlier release saved it, and nothing says which fields its values belong to.
		}
		return !events.MaySeeFilter(filter)
	})
}

func (h *handlers) putSearch(c echo.Context) error {
	if owner := c.QueryParam("owner"); owner != "" && owner != middleware.Caller(c).ID {
		return fault.New(fault.Forbidden, "only its owner can change a saved search")
	}
	request, err := readSearchRequest(c)
	if err != nil {
		return err
	}
	if err := h.saveSearch(c, searchNameInPath(c), request); err != nil {
		return err
	}
	return c.JSON(http.StatusOK, api.Message{Message: "The search is saved"})
}

func (h *handlers) deleteSearch(c echo.Context) error {
	if err := h.removeSearch(c, c.QueryParam("owner"), searchNameInPath(c)); err != nil {
		return err
	}
	return c.JSON(http.StatusOK, api.Message{Message: "The search is deleted"})
}

// searchNameInPath avoids Echo's path parameter, which Echo unescapes only for some names.
func searchNameInPath(c echo.Context) string {
	return strings.TrimPrefix(c.Request().URL.Path, "/api/searches/")
}

func readSearchRequest(c echo.Context) (request api.SearchRequest, err error) {
	body, err := readBody(c, maxSmallFormBytes)
	if err != nil {
		return request, err
	}
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.DisallowUnknownFields()
	err = decoder.Decode(&request)
	if wrongType, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && wrongType.Field != "" {
		name := strings.TrimPrefix(wrongType.Field, "SearchView.")
		return request, fault.InFields(fault.Field{Name: name, Message: "must not be a JSON " + wrongType.Value})
	}
	if err != nil || !json.Valid(body) || !bytes.HasPrefix(bytes.TrimSpace(body), []byte("{")) {
		return request, fault.InFields(fault.Field{
			Name: "body", Message: "must be a JSON object with only the members of a search, such as filter, last, columns and shared",
		})
	}
	return request, nil
}

func (h *handlers) saveSearch(c echo.Context, name string, request api.SearchRequest) error {
	caller := middleware.Caller(c)
	isShared, err := h.isToBeShared(c, name, request.Shared)
	if err != nil {
		return err
	}
	// A search's name follows the same rules as a template's, since both are part of a path.
	if err := cmp.Or(checkTemplateName(name), checkSearchView(request.SearchView)); err != nil {
		return err
	}
	if request.Columns == nil {
		request.Columns = []string{}
	}
	return h.Store.SaveSearch(c.Request().Context(), api.SavedSearch{
		Name: name, Owner: caller.ID, OwnerName: event.Clip(caller.Username, 200), SearchView: request.SearchView, Shared: isShared,
	})
}

// isToBeShared returns what the caller has asked for, or else whether the search that is being replaced is shared.
func (h *handlers) isToBeShared(c echo.Context, name string, asked *bool) (bool, error) {
	caller := middleware.Caller(c)
	if asked != nil && *asked {
		return true, caller.Require(access.ShareSearch)
	} else if asked != nil {
		return false, nil
	}
	isShared, err := h.Store.IsSearchShared(c.Request().Context(), caller.ID, name)
	if isShared && !caller.Can(access.ShareSearch) {
		return false, fault.InFields(fault.Field{
			Name: "name", Message: "belongs to a search that you shared, and you may no longer share; remove it, or use another name",
		})
	}
	return isShared, err
}

// checkSearchView reports each field that the list would refuse.
func checkSearchView(view api.SearchView) error {
	var mistakes []fault.Field
	check := func(name string, parameters url.Values) {
		if name != "filter" && len(parameters.Get(name)) > maxSearchRangeBytes {
			mistakes = append(mistakes, fault.Field{Name: name, Message: fmt.Sprintf("must have at most %d bytes", maxSearchRangeBytes)})
		} else if _, err := query.FromURL(parameters); err != nil {
			mistakes = append(mistakes, fault.Field{Name: name, Message: strings.TrimPrefix(fault.From(err).Message, name+" ")})
		}
	}
	check("filter", url.Values{"filter": {view.Filter}})
	check("last", url.Values{"last": {view.Last}})
	check("to", url.Values{"to": {view.To}})
	if len(mistakes) == 0 {
		check("from", url.Values{"from": {view.From}, "to": {view.To}})
	}
	check("clock", url.Values{"clock": {view.Clock}})
	if len(mistakes) == 0 {
		mistakes = pageMistakes(view)
	}
	if message := columnsMistake(view.Columns); message != "" {
		mistakes = append(mistakes, fault.Field{Name: "columns", Message: message})
	}
	if len(mistakes) > 0 {
		return fault.InFields(mistakes...)
	}
	return nil
}

// pageMistakes reports each field that the timeline or the Flows page would refuse.
func pageMistakes(view api.SearchView) (mistakes []fault.Field) {
	parameters := view.Parameters()
	check := func(name string, err error) {
		if len(parameters.Get(name)) > query.MaxColumnName {
			err = fault.New(fault.Invalid, "must have at most %d bytes", query.MaxColumnName)
		}
		if err != nil {
			mistakes = append(mistakes, fault.Field{Name: name, Message: strings.TrimLeft(strings.TrimPrefix(err.Error(), name), ": ")})
		}
	}
	if !slices.Contains([]string{"", "timeline", "flows"}, view.Page) {
		check("page", fault.New(fault.Invalid, "must be timeline or flows, or be left out for the list"))
	}
	for _, name := range []string{"stack", "key", "split"} {
		_, err := query.ParseField(cmp.Or(parameters.Get(name), "type"))
		check(name, err)
	}
	_, err := aggregate.ParseMeasure(cmp.Or(view.Measure, aggregate.Count))
	check("measure", err)
	_, err = timeline.ParseSize(view.Bucket)
	check("bucket", err)
	_, err = flow.ParseNodes(parameters)
	check("by", err)
	check("within", nil)
	check("detail", nil)
	if len(view.Steps) > 0 && mistakes == nil {
		if _, err := flow.ParseQuestion(parameters); err != nil {
			mistakes = append(mistakes, fault.Field{Name: "steps", Message: fault.From(err).Message})
		}
	}
	return mistakes
}

func columnsMistake(columns []string) string {
	isTooLong := func(name string) bool { return len(name) > query.MaxColumnName }
	if len(columns) > query.MaxColumns || slices.ContainsFunc(columns, isTooLong) {
		return fmt.Sprintf("must be at most %d fields, each of at most %d bytes", query.MaxColumns, query.MaxColumnName)
	}
	for _, name := range columns {
		if _, err := query.ParseField(name); err != nil {
			return fault.From(err).Message
		}
	}
	return ""
}

// removeSearch deletes a search of the given owner, or the caller's own if owner is empty.
func (h *handlers) removeSearch(c echo.Context, owner, name string) error {
	caller := middleware.Caller(c)
	if owner == "" || owner == caller.ID {
		return h.Store.DeleteSearch(c.Request().Context(), caller.ID, name)
	}
	if err := caller.Require(access.ManageSearches); err != nil {
		return err
	}
	if err := h.Store.DeleteSearch(c.Request().Context(), owner, name); err != nil {
		return err
	}
	h.audit(c, store.ActionChange, "removed the saved search %q of %s", name, owner)
	return nil
}
