package cli

import (
	"cmp"
	"fmt"

	"github.com/alecthomas/kong"

	"cloudevent-player/internal/app"
)

// grammar has all commands. Each is a serverCommand or a clientCommand, whose fields hold its flags and arguments.
type grammar struct {
	VersionFlag kong.VersionFlag `name:"version" hidden:""`

	Serve   serveCommand   `cmd:"" group:"server" default:"withargs" help:"Run the server (the default)"`
	Dev     devCommand     `cmd:"" group:"server" help:"Run the server for one person, who is signed in as admin, on loopback"`
	Demo    demoCommand    `cmd:"" group:"server" help:"Run the server with built-in accounts and sample traffic, on loopback"`
	Health  healthCommand  `cmd:"" group:"server" help:"Exit with 0 if the local server is ready"`
	Version versionCommand `cmd:"" group:"server" help:"Print the version"`

	Search  searchCommand  `cmd:"" group:"client" help:"Print the stored events that match a filter, oldest first"`
	Count   countCommand   `cmd:"" group:"client" help:"Print the number of stored events that match a filter"`
	Stats   statsCommand   `cmd:"" group:"client" help:"Print totals of the matching events, by groups"`
	Flow    flowCommand    `cmd:"" group:"client" help:"Print how far keys get through some steps, and fail if too many are missing"`
	Tail    tailCommand    `cmd:"" group:"client" help:"Print events as they arrive"`
	Expect  expectCommand  `cmd:"" group:"client" help:"Wait for matching events, and fail if they do not come"`
	Send    sendCommand    `cmd:"" group:"client" help:"Have the player send events to a gateway"`
	Replay  replayCommand  `cmd:"" group:"client" help:"Have the player send stored events again, with edits"`
	Test    testCommand    `cmd:"" group:"client" help:"Run scenarios, which test whole flows of events"`
	Mock    mockCommand    `cmd:"" group:"client" help:"Answer events as the mocks of a scenario file say"`
	Forward forwardCommand `cmd:"" group:"client" help:"Post each new matching event from this machine to a service"`
	Import  importCommand  `cmd:"" group:"client" help:"Store the events of a file"`
	Export  exportCommand  `cmd:"" group:"client" help:"Write the matching events to a file"`
	Login   loginCommand   `cmd:"" group:"client" help:"Sign in at the player's identity provider"`
	Logout  logoutCommand  `cmd:"" group:"client" help:"Remove the stored login"`
}

func (*grammar) Help() string {
	return `Examples:

	cloudevent-player dev
	cloudevent-player demo
	cloudevent-player serve --listen 127.0.0.1:9090
	cloudevent-player tail 'type:com.shop.*'`
}

// parse returns the command that the arguments name, even with an error. It returns nil if it has printed a help text or
// the version, so that nothing is left to do.
func parse(process Process) (command any, err error) {
	isDone := false
	parser := kong.Must(&grammar{},
		kong.Name(programName), kong.Vars{"version": app.Version()}, kong.PostBuild(addSettingFlags),
		kong.Groups{"server": "Commands of the server:", "client": "Commands that are a client of a running player:"},
		kong.HelpOptions{Compact: true, WrapUpperBound: 110},
		kong.Writers(process.Stdout, process.Stderr), kong.Exit(func(int) { isDone = true }))
	arranged, err := arrange(parser.Model, process.Args)
	if err == nil {
		_, err = parser.Parse(arranged.args)
	}
	if isDone {
		return nil, nil
	}
	node, help := parser.Model.DefaultCmd, "--help"
	if arranged.command != nil {
		node, help = arranged.command, arranged.command.Name+" --help"
	}
	if err = cmp.Or(err, arranged.surplus); err != nil {
		err = fmt.Errorf("%w; see %s", err, help)
	}
	return commandOf(node), err
}

func commandOf(node *kong.Node) any { return node.Target.Addr().Interface() }
