package cli

import (
	"reflect"

	"github.com/alecthomas/kong"

	"cloudevent-player/internal/config"
)

// settingFlags gives the command that embeds it a flag for each of the server's settings.
type settingFlags struct {
	// given has the values by the names of their variables. Package config checks them, as it does the environment's.
	given map[string]string
}

// commandWithSettings is a command that embeds settingFlags.
type commandWithSettings interface {
	setSetting(variable, value string)
	// showSetting returns a flag as the command's help has it, or false if the help leaves it out.
	showSetting(config.Flag) (config.Flag, bool)
}

func (s *settingFlags) setSetting(variable, value string) {
	if s.given == nil {
		s.given = map[string]string{}
	}
	s.given[variable] = value
}

func (*settingFlags) showSetting(flag config.Flag) (config.Flag, bool) { return flag, true }

func (s *settingFlags) input(process Process) config.Input {
	return config.Input{Flags: s.given, Environ: process.Environ, Dotenv: ".env"}
}

// addSettingFlags completes the grammar from the table of settings, so that no setting is declared twice.
func addSettingFlags(parser *kong.Kong) error {
	for _, node := range parser.Model.Children {
		if command, takesSettings := commandOf(node).(commandWithSettings); takesSettings {
			for _, setting := range config.Flags() {
				node.Flags = append(node.Flags, settingFlag(command, setting))
			}
		}
	}
	return nil
}

func settingFlag(command commandWithSettings, setting config.Flag) *kong.Flag {
	shown, isShown := command.showSetting(setting)
	help := shown.Help
	if shown.Default != "" {
		help += " (default " + shown.Default + ")"
	}
	flag := &kong.Flag{PlaceHolder: "VALUE", Hidden: !isShown, Value: &kong.Value{
		Name: setting.Name, Help: help + " [" + setting.Variable + "]", Tag: &kong.Tag{},
		Mapper: settingMapper{command, setting}, Target: reflect.New(reflect.TypeFor[string]()).Elem(),
	}}
	flag.Flag = flag
	return flag
}

// settingMapper passes a flag's value on to its command unchanged.
type settingMapper struct {
	command commandWithSettings
	setting config.Flag
}

func (m settingMapper) IsBool() bool { return m.setting.IsSwitch }

func (m settingMapper) Decode(ctx *kong.DecodeContext, _ reflect.Value) error {
	if m.setting.IsSwitch && ctx.Scan.Peek().Type != kong.FlagValueToken {
		m.command.setSetting(m.setting.Variable, "true")
		return nil
	}
	value, err := ctx.Scan.PopValue("setting")
	m.command.setSetting(m.setting.Variable, value.String())
	return err
}
