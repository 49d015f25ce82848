package config

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"cloudevent-player/internal/textfile"
)

// This file parses the syntax of python-dotenv, which the Python player uses. The Go libraries do not fit: they expand a
// bare $ inside a secret, and their errors quote the file's content, including secrets.

func readDotenv(path string, environ []string) (variables, error) {
	// A Python virtual environment is often a folder of this name.
	if info, err := os.Stat(path); path == "" || errors.Is(err, fs.ErrNotExist) || err == nil && info.IsDir() {
		return variables{}, nil
	}
	content, err := textfile.ReadSmall(path)
	if err != nil {
		return nil, err
	}
	parsed, err := parseDotenv(content, variablesOf(environ))
	if err != nil {
		return nil, fmt.Errorf("%s, %w", path, err)
	}
	return parsed, nil
}

var (
	assignmentPattern = regexp.MustCompile(`^(?:export[ \t]+)?([A-Za-z_][\w.-]*)[ \t]*=`)
	commentPattern    = regexp.MustCompile(`[ \t]#.*`)
)

func parseDotenv(content string, environment variables) (variables, error) {
	content = strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(content)
	parsed := variables{}
	rest := content
	for {
		rest = strings.TrimLeftFunc(rest, isBlank)
		if rest == "" {
			return parsed, nil
		}
		if rest[0] == '#' {
			_, rest, _ = strings.Cut(rest, "\n")
			continue
		}
		start := len(content) - len(rest)
		name, value, after, err := cutAssignment(rest, sources{environment, parsed})
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", 1+strings.Count(content[:start], "\n"), err)
		}
		parsed[name] = value
		rest = after
	}
}

// isBlank matches white space, the byte-order marks inside concatenated files, and the end-of-file character of DOS.
func isBlank(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' || r == '\x1a' }

func cutAssignment(text string, known sources) (name, value, rest string, err error) {
	match := assignmentPattern.FindStringSubmatch(text)
	if match == nil {
		return "", "", "", errors.New("expected NAME=value, or a comment that starts with #")
	}
	name = match[1]
	text = text[len(match[0]):]
	trimmed := strings.TrimLeft(text, " \t")
	switch first, _ := utf8.DecodeRuneInString(trimmed); first {
	case '"', '\'':
		if value, rest, err = cutQuoted(trimmed); err != nil {
			return "", "", "", fmt.Errorf("the value of %s %w", name, err)
		}
	case '“', '‘', '„':
		return "", "", "", fmt.Errorf("the value of %s is in curly quotes; use straight ones", name)
	default:
		value, rest, _ = strings.Cut(text, "\n")
		value = strings.TrimSpace(commentPattern.ReplaceAllString(value, ""))
	}
	if !utf8.ValidString(value) {
		return "", "", "", fmt.Errorf("the value of %s is not UTF-8; save the file as UTF-8", name)
	}
	if !strings.HasPrefix(trimmed, "'") {
		if value, err = expand(name, value, known); err != nil {
			return "", "", "", err
		}
	}
	if len(value) > textfile.MaxSmallBytes {
		return "", "", "", fmt.Errorf("the value of %s is larger than 1 MiB", name)
	}
	return name, value, rest, nil
}

// expand replaces ${NAME} references. In a setting, an unset name is an error, so that a value such as the sink's token
// cannot silently become empty.
func expand(name, value string, known sources) (string, error) {
	expanded, unset := textfile.Expand(value, known.exact)
	if unset != "" && strings.HasPrefix(strings.ToUpper(name), prefix) {
		return "", fmt.Errorf("%s refers to %s, which is not set; write ${%[2]s:-} if it may be empty", name, unset)
	}
	return expanded, nil
}

// cutQuoted reads a quoted value, which may span lines.
func cutQuoted(text string) (value, rest string, err error) {
	quote := text[0]
	var out strings.Builder
	for i := 1; i < len(text); i++ {
		c := text[i]
		if c == quote {
			trailer, rest, _ := strings.Cut(text[i+1:], "\n")
			if trailer = strings.TrimSpace(trailer); trailer != "" && trailer[0] != '#' {
				return "", "", errors.New("has text after its closing quote")
			}
			return out.String(), rest, nil
		}
		if c == '\\' && i+1 < len(text) {
			switch next := text[i+1]; {
			case next == quote || next == '\\':
				c = next
				i++
			case next == 'n' && quote == '"':
				c = '\n'
				i++
			case next == 't' && quote == '"':
				c = '\t'
				i++
			}
		}
		out.WriteByte(c)
	}
	return "", "", errors.New("has no closing quote")
}
