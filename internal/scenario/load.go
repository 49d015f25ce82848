package scenario

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"cloudevent-player/internal/textfile"
)

// Load reads the scenarios of files, and of the YAML files in folders. Each one that has a mistake gives a result with it.
func Load(paths []string) (scenarios []*Scenario, mistakes []Result) {
	var seen []string
	for _, path := range paths {
		files, err := filesAt(path)
		if err != nil {
			mistakes = append(mistakes, Result{Name: path, File: path, Problem: place{file: path}.problem("%w", err)})
		}
		for _, file := range files {
			if slices.Contains(seen, filepath.Clean(file)) {
				continue
			}
			seen = append(seen, filepath.Clean(file))
			loaded, problem := loadFile(file, (*Scenario).checkAsTest)
			if problem != nil {
				mistakes = append(mistakes, Result{Name: file, File: file, Problem: problem})
			}
			scenarios = append(scenarios, loaded...)
		}
	}
	return scenarios, mistakes
}

// LoadMocks reads a file for its mocks. It needs no steps.
func LoadMocks(file string) ([]*Scenario, error) {
	scenarios, problem := loadFile(file, func(*Scenario) *Problem { return nil })
	if problem != nil {
		return nil, problem
	}
	scenarios = slices.DeleteFunc(scenarios, func(s *Scenario) bool { return len(s.mocks) == 0 })
	if len(scenarios) == 0 {
		return nil, place{file: file}.problem("the file has no mocks")
	}
	return scenarios, nil
}

func filesAt(path string) (files []string, err error) {
	info, err := os.Stat(path)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, pathErr.Err
	}
	if !info.IsDir() {
		return []string{path}, nil
	}
	err = fs.WalkDir(os.DirFS(path), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		isHidden, ending := name != "." && strings.HasPrefix(entry.Name(), "."), strings.ToLower(filepath.Ext(name))
		if isHidden && entry.IsDir() {
			return fs.SkipDir
		}
		if !isHidden && !entry.IsDir() && (ending == ".yaml" || ending == ".yml") {
			files = append(files, filepath.Join(path, name))
		}
		return nil
	})
	if err == nil && len(files) == 0 {
		err = errors.New("the folder has no .yaml or .yml file")
	}
	return files, err
}

func loadFile(file string, check func(*Scenario) *Problem) ([]*Scenario, *Problem) {
	content, err := textfile.ReadSmall(file)
	if err != nil {
		return nil, &Problem{Message: err.Error()}
	}
	if err := textfile.CheckUTF8(content); err != nil {
		return nil, syntaxProblem(file, content, err)
	}
	scenarios, problem := parseDocuments(file, content, check)
	if problem != nil {
		problem.Message = textfile.WithUnusualSpaces(problem, content).Error()
	}
	return scenarios, problem
}

func parseDocuments(file, content string, check func(*Scenario) *Problem) (scenarios []*Scenario, _ *Problem) {
	decoder := yaml.NewDecoder(strings.NewReader(textfile.ForYAML(content)))
	for {
		var document yaml.Node
		err := decoder.Decode(&document)
		switch {
		case errors.Is(err, io.EOF) && len(scenarios) == 0:
			return nil, place{file: file}.problem("the file is empty, or has only comments")
		case errors.Is(err, io.EOF):
			return scenarios, nil
		case err != nil:
			return nil, syntaxProblem(file, content, err)
		case len(document.Content) == 0 || document.Content[0].ShortTag() == "!!null":
			continue
		}
		p := newParser(file, content)
		scenario := p.scenario(document.Content[0])
		if p.mistake == nil {
			p.mistake = check(scenario)
		}
		if p.mistake != nil {
			return nil, p.mistake
		}
		scenarios = append(scenarios, scenario)
	}
}

var (
	lineOfError = regexp.MustCompile(`^(?:yaml: )?(?:line (\d+): )?`)
	// bracesOutsideQuotes finds a placeholder that starts a value, or is inside brackets.
	bracesOutsideQuotes = regexp.MustCompile(`^[^"'#]*(?:[:-]\s+|[\[{][^"'#]*)\{\{`)
)

func syntaxProblem(file, content string, err error) *Problem {
	match := lineOfError.FindStringSubmatch(err.Error())
	line, _ := strconv.Atoi(match[1])
	cause := err.Error()[len(match[0]):]
	for i, text := range strings.Split(content, "\n") {
		if i+1 >= line && bracesOutsideQuotes.MatchString(text) {
			return place{file, max(line, 1)}.problem("%s; on line %d, %s", cause, i+1, quotePlaceholders)
		}
	}
	if strings.Contains(cause, "mapping values are not allowed") {
		cause += "; in a filter, write no space after a field's colon, and put any other text with one in quotes"
	}
	return place{file, max(line, 1)}.problem("%s", cause)
}

// checkAsTest refuses a scenario that could not fail.
func (s *Scenario) checkAsTest() *Problem {
	checksSomething := func(step *step) bool { return step.send == nil || step.send.status != 0 || step.send.roundTrip }
	switch {
	case len(s.steps) == 0:
		return s.place.problem("the scenario has no steps; to run only its mocks, use the command mock")
	case len(s.never) == 0 && !slices.ContainsFunc(s.steps, checksSomething):
		return s.place.problem("the scenario could not fail; add an expect step, never, or a status to a send")
	}
	return nil
}
