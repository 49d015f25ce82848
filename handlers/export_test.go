package handlers

// RouteNames lists the route table as "METHOD /path".
func RouteNames() []string {
	var names []string
	for _, route := range new(handlers).routes() {
		names = append(names, route.method+" "+route.path)
	}
	return names
}
