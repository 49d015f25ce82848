package api

import (
	"strings"
	"sync"

	"github.com/tidwall/gjson"
)

// Parameters is the names of a route's query parameters. Lists has those of them that take several values.
type Parameters struct{ Names, Lists []string }

// QueryParameters returns the query parameters of a route, whose path has the form /api/task/:id.
// The result is false for a route that the API's description lacks.
func QueryParameters(method, path string) (Parameters, bool) {
	parameters, isDescribed := parametersByRoute()[method+" "+path]
	return parameters, isDescribed
}

var parametersByRoute = sync.OnceValue(func() map[string]Parameters {
	description, _ := converted() // The file is embedded, and a test reads it.
	byRoute, toRoute := map[string]Parameters{}, strings.NewReplacer("{", ":", "}", "")
	for path, methods := range gjson.Get(description, "paths").ForEach {
		for method, operation := range methods.ForEach {
			var known Parameters
			for _, parameter := range operation.Get(`parameters.#(in=="query")#`).Array() {
				name := parameter.Get("name").Str
				known.Names = append(known.Names, name)
				if parameter.Get("schema.type").Str == "array" {
					known.Lists = append(known.Lists, name)
				}
			}
			byRoute[strings.ToUpper(method.Str)+" "+toRoute.Replace(path.Str)] = known
		}
	}
	return byRoute
})
