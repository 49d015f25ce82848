package api

import (
	"strings"
	"sync"

	"github.com/tidwall/gjson"
)

// QueryParameters returns the names of the query parameters of a route, whose path has the form /api/task/:id.
// The result is false for a route that the API's description lacks.
func QueryParameters(method, path string) ([]string, bool) {
	names, isDescribed := parametersByRoute()[method+" "+path]
	return names, isDescribed
}

var parametersByRoute = sync.OnceValue(func() map[string][]string {
	description, _ := converted() // The file is embedded, and a test reads it.
	byRoute, toRoute := map[string][]string{}, strings.NewReplacer("{", ":", "}", "")
	for path, methods := range gjson.Get(description, "paths").ForEach {
		for method, operation := range methods.ForEach {
			var names []string
			for _, name := range operation.Get(`parameters.#(in=="query")#.name`).Array() {
				names = append(names, name.Str)
			}
			byRoute[strings.ToUpper(method.Str)+" "+toRoute.Replace(path.Str)] = names
		}
	}
	return byRoute
})
