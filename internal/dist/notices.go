package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

var noticeName = regexp.MustCompile(`(?i)^(.*[-_])?(licen[cs]e|notice|copying|patents)([-_.].*)?$`)

// noticesFor gathers the licences of all that is in the binary. A module that has none is an error.
func noticesFor(tool goTool) (notices []byte, err error) {
	root, err := tool.run("env", "GOROOT")
	if err != nil {
		return nil, err
	}
	listed, err := tool.run("list", "-deps", "-f",
		"{{with .Module}}{{if not .Main}}{{.Path}} {{.Version}}\t{{.Dir}}{{end}}{{end}}", ".")
	if err != nil {
		return nil, err
	}
	parts := append(strings.Split(listed, "\n"), "Go\t"+root, "htmx\t"+filepath.Join("static", "htmx"))
	slices.Sort(parts)
	for _, part := range slices.Compact(parts) {
		title, folder, _ := strings.Cut(part, "\t")
		entries, _ := os.ReadDir(folder) // then none is found
		before := len(notices)
		for _, entry := range entries {
			if entry.IsDir() || !noticeName.MatchString(entry.Name()) || strings.HasSuffix(entry.Name(), ".go") {
				continue
			}
			text, err := os.ReadFile(filepath.Join(folder, entry.Name())) //nolint:gosec // in the module cache
			if err != nil {
				return nil, err
			}
			notices = fmt.Appendf(notices, "==== %s: %s\n\n%s\n\n", title, entry.Name(), text)
		}
		if len(notices) == before {
			return nil, fmt.Errorf("%s has no licence file in %s", title, folder)
		}
	}
	return notices, nil
}
