package cli

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"

	"github.com/alecthomas/kong"
)

var (
	// flagPattern does not match a negated term of a filter, such as -type:a, -data.n=1 or -(a OR b).
	flagPattern = regexp.MustCompile(`(?s)^(--?)([a-zA-Z][a-zA-Z-]*)(=.*)?$`)
	// wholeFlagPattern matches a flag that stands where a value was forgotten.
	wholeFlagPattern = regexp.MustCompile(`^--[a-z][a-z-]*(=|$)`)
)

// arrangement is the arguments in a form that kong reads as they were meant.
type arrangement struct {
	// command is nil if the arguments name none.
	command *kong.Node
	args    []string
	// surplus is about a word that has no place. Report it only if kong finds no unknown flag, whose value it could be.
	surplus error
}

// arrange puts the command first, then the flags as --name=value, and the other arguments after "--". Kong would otherwise
// take a filter or a value that starts with a minus for a flag.
func arrange(model *kong.Application, args []string) (_ arrangement, err error) {
	var command *kong.Node
	var flags, words []string
	if len(args) > 0 && args[0] == "help" {
		flags, args = []string{"--help"}, args[1:]
	}
	for len(args) > 0 && args[0] != "--" {
		if !flagPattern.MatchString(args[0]) {
			words, args = append(words, args[0]), args[1:]
			command = commandNamed(model, words[0])
			continue
		}
		// An error does not end the loop, because the exit code depends on the command, which may come later.
		flag, count, flagErr := readFlag(cmp.Or(command, model.Node), args)
		flags, args, err = append(flags, flag), args[count:], cmp.Or(err, flagErr)
	}
	if len(args) > 0 {
		words = append(words, args[1:]...)
	}
	switch {
	case len(words) == 0:
		return arrangement{args: flags}, err
	case command == nil:
		return arrangement{args: flags, surplus: errSurplus("unknown command", words[0])}, err
	case len(words) > 1 && len(command.Positional) == 0:
		return arrangement{command, slices.Concat(words[:1], flags), errSurplus("unexpected argument", words[1])}, err
	}
	return arrangement{command: command, args: slices.Concat(words[:1], flags, []string{"--"}, words[1:])}, err
}

func commandNamed(model *kong.Application, name string) *kong.Node {
	if at := slices.IndexFunc(model.Children, func(node *kong.Node) bool { return node.Name == name }); at >= 0 {
		return model.Children[at]
	}
	return nil
}

func errSurplus(problem, word string) error {
	if word == "true" || word == "false" {
		return fmt.Errorf("%s %q; a switch is written --name=%s", problem, word, word)
	}
	return fmt.Errorf("%s %q", problem, word)
}

// readFlag joins the first argument with its value, and says how many arguments that took.
func readFlag(scope *kong.Node, args []string) (flag string, count int, err error) {
	match := flagPattern.FindStringSubmatch(args[0])
	hasOneDash, name, value := match[1] == "-", match[2], match[3]
	known := findFlag(scope, name)
	switch {
	case known == nil && hasOneDash:
		return "", 1, fmt.Errorf("unknown flag -%s; if it is a filter, put -- before it, or write NOT in place of the minus", name)
	case known == nil:
		return "--" + name, 1, nil // Kong refuses it, with a suggestion.
	case hasOneDash && name == known.Name:
		err = fmt.Errorf("write -%s with two dashes, as --%[1]s", name)
	}
	switch {
	case value != "" || known.IsBool():
		return "--" + known.Name + value, 1, err
	case len(args) == 1 || wholeFlagPattern.MatchString(args[1]):
		return "", 1, cmp.Or(err, fmt.Errorf("--%s needs a value", known.Name))
	}
	return "--" + known.Name + "=" + args[1], 2, err
}

// findFlag looks for a name or a letter among the flags of a command. Before the command is known, it looks in all of them.
func findFlag(scope *kong.Node, name string) *kong.Flag {
	flags := slices.Concat(scope.AllFlags(false)...)
	for _, command := range scope.Children {
		flags = append(flags, command.Flags...)
	}
	for _, flag := range flags {
		if flag.Name == name || string(flag.Short) == name {
			return flag
		}
	}
	return nil
}
