package cli

import (
	"cmp"
	"context"

	"golang.org/x/oauth2"

	"cloudevent-player/internal/client/signin"
)

type loginCommand struct {
	playerFlags
	Audience string `placeholder:"NAME" help:"The audience to ask the identity provider for, as Auth0 needs ($PLAYER_AUDIENCE)."`
}

func (*loginCommand) Help() string {
	return `It shows an address and a code to confirm in a browser. The login is kept in a private file, is used for this server
alone, and is refreshed when needed.

Examples:

	cloudevent-player login
	cloudevent-player login --server https://player.example.com`
}

func (c *loginCommand) run(ctx context.Context, s *session) error {
	s.credentials.Audience = cmp.Or(c.Audience, s.credentials.Audience)
	err := signin.Login(ctx, s.credentials, func(device *oauth2.DeviceAuthResponse) {
		if device.VerificationURIComplete != "" {
			s.say("Open %s and confirm the code %s", device.VerificationURIComplete, device.UserCode)
		} else {
			s.say("Open %s and enter the code %s", device.VerificationURI, device.UserCode)
		}
	})
	if err != nil {
		return err
	}
	s.succeed("Signed in to %s", s.credentials.Server)
	if s.credentials.Token != "" {
		s.warn("--token or PLAYER_TOKEN is set, and is used in place of this login.")
	}
	return nil
}
