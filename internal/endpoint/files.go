package endpoint

import (
	"errors"
	"fmt"
	"hash"
	"path/filepath"

	"cloudevent-player/internal/textfile"
)

// Files is what an entry can refer to.
type Files struct {
	// Folder is where relative paths start.
	Folder string
	// Variable returns the value for a ${NAME}.
	Variable func(name string) string

	// isEntered means that the entry came from a page or the API, which must not reach the server's files and variables.
	isEntered bool
	// hasEnteredRegistry means the same for the registry alone, in an entry whose credentials come from the policy.
	hasEnteredRegistry bool
	// used is given each text that an entry turns out to have, unless it is nil.
	used hash.Hash
}

// entered is what an entry from a page or the API can refer to, which is nothing.
func entered() Files { return Files{isEntered: true, Variable: func(string) string { return "" }} }

// expand replaces each ${NAME} in the texts.
func (f Files) expand(texts ...*string) error {
	for _, text := range texts {
		expanded, unset := textfile.Expand(*text, f.Variable)
		if f.isEntered && expanded != *text { // The name is left out, because it may be a part of a password.
			return errors.New("${NAME} works only in the policy file; give the value itself")
		}
		if unset != "" {
			return fmt.Errorf("${%s} is not set", unset)
		}
		*text = expanded
		f.noteUse(expanded)
	}
	return nil
}

// content expands the value of a key, or reads it from the path that is given under that key with the ending _file.
func (f Files) content(key string, text *string, path string) (err error) {
	if err := f.expand(text, &path); err != nil || path == "" {
		return err
	}
	if *text != "" {
		return fmt.Errorf("%s and %[1]s_file are both given; keep one", key)
	}
	*text, err = f.read(key+"_file", path)
	return err
}

func (f Files) read(key, path string) (string, error) {
	if f.isEntered {
		return "", fmt.Errorf("%s works only in the policy file; give the file's content under the key without _file", key)
	}
	if !filepath.IsAbs(path) {
		path = filepath.Join(f.Folder, path)
	}
	text, err := textfile.ReadSmall(path)
	if err != nil {
		return "", fmt.Errorf("%s: %w", key, err)
	}
	f.noteUse(text)
	return text, nil
}

func (f Files) noteUse(text string) {
	if f.used != nil {
		_, _ = fmt.Fprintf(f.used, "%q", text) // A hash never fails.
	}
}
