package config

import "strings"

// Flag is how a setting, or the file of a secret one, is given on the command line.
type Flag struct {
	// Name has no dashes in front.
	Name string
	// Variable is the flag's key in Input.Flags. It differs from Setting only for a file.
	Variable, Setting string
	Help              string
	// Default is empty if there is none to show.
	Default string
	// IsSwitch says that the flag needs no value.
	IsSwitch bool
}

// Flags returns the flags of all settings.
func Flags() (flags []Flag) {
	for _, s := range new(loader).settings() {
		flag := Flag{Name: flagName(s.name), Variable: s.name, Setting: s.name, Help: s.help, IsSwitch: s.has(isSwitch)}
		if s.defaultValue != sampleEvent {
			flag.Default = s.defaultValue
		}
		flags = append(flags, flag)
		if file := s.name + fileSuffix; s.has(secret) {
			flags = append(flags, Flag{
				Name: flagName(file), Variable: file, Setting: s.name, Help: "File that holds the value of --" + flag.Name,
			})
		}
	}
	return flags
}

func flagName(variable string) string {
	return strings.ReplaceAll(strings.ToLower(strings.TrimPrefix(variable, prefix)), "_", "-")
}
