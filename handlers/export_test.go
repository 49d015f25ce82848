package handlers

import "cloudevent-player/internal/access"

// RouteNames lists the route table as "METHOD /path".
func RouteNames() []string {
	var names []string
	for _, route := range new(handlers).routes() {
		names = append(names, route.method+" "+route.path)
	}
	return names
}

// RouteRoles gives each route's name with the lowest role that may use it.
func RouteRoles() map[string]string {
	roles := map[string]string{}
	for _, route := range new(handlers).routes() {
		role := access.Nobody
		for !(access.Caller{Role: role}).Can(route.permission) {
			role++
		}
		roles[route.method+" "+route.path] = role.String()
	}
	return roles
}
