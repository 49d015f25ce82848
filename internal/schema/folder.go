package schema

import (
	"cmp"
	"fmt"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"strings"

	"cloudevent-player/internal/textfile"
)

const (
	maxFiles = 5000
	// maxFolderDepth also ends a loop of symbolic links.
	maxFolderDepth = 16
)

// file is one schema, as it was read.
type file struct {
	// path is relative to the folder, with forward slashes.
	path     string
	title    string
	document any

	// id is the schema's id as it is written, or nil.
	id   *url.URL
	root *subschema
	// subschemas has the root too. Its keys are JSON Pointers.
	subschemas map[string]*subschema
}

type folderReader struct {
	root  string
	files []*file
}

func readFolder(root string) ([]*file, error) {
	reader := folderReader{root: root}
	paths, err := Paths(root)
	for _, name := range paths {
		if err := reader.readFile(name); err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
	}
	return reader.files, err
}

// Paths lists the files in a folder and its subfolders, with forward slashes.
// It follows symbolic links and skips hidden names, because a mounted ConfigMap links each file to a hidden folder.
func Paths(root string) ([]string, error) { return appendPaths(nil, root, ".") }

func appendPaths(paths []string, root, folder string) ([]string, error) {
	if strings.Count(folder, "/") >= maxFolderDepth {
		return nil, fmt.Errorf("%s is more than %d folders deep", folder, maxFolderDepth)
	}
	entries, err := os.ReadDir(filepath.Join(root, folder))
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), ".") {
			continue
		}
		name := path.Join(folder, entry.Name())
		if info, statErr := os.Stat(filepath.Join(root, name)); statErr != nil || !info.IsDir() {
			paths = append(paths, name)
		} else if paths, err = appendPaths(paths, root, name); err != nil {
			return nil, err
		}
	}
	return paths, nil
}

func (r *folderReader) readFile(name string) error {
	parse := parseYAML
	switch strings.ToLower(path.Ext(name)) {
	case ".json":
		parse = parseJSON
	case ".yaml", ".yml":
	default:
		return nil
	}
	if len(r.files) == maxFiles {
		return fmt.Errorf("the folder has more than the limit of %d schemas", maxFiles)
	}
	text, err := textfile.ReadSmall(filepath.Join(r.root, name))
	if err != nil {
		return err
	}
	if strings.TrimSpace(text) == "" {
		return errEmptyFile
	}
	document, err := parse(text)
	if err = cmp.Or(err, checkNumbers(document)); err != nil {
		return err
	}
	root, _ := document.(object)
	title, _ := root["title"].(string)
	r.files = append(r.files, &file{path: name, title: title, document: document})
	return nil
}
