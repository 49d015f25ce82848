package cli

import (
	"context"
	"errors"

	"cloudevent-player/internal/client/signin"
)

type logoutCommand struct{ playerFlags }

func (*logoutCommand) Help() string {
	return `It also asks the identity provider to revoke the login. Logins for other servers stay.

Examples:

	cloudevent-player logout
	cloudevent-player logout --server https://player.example.com`
}

func (*logoutCommand) run(ctx context.Context, s *session) error {
	wasSignedIn, err := signin.Logout(ctx, s.credentials)
	switch {
	case errors.Is(err, signin.ErrNotRevoked):
		s.warn("Signed out: %s", err)
	case err != nil:
		return err
	case wasSignedIn:
		s.succeed("Signed out of %s", s.credentials.Server)
	default:
		s.say("There is no stored login for %s", s.credentials.Server)
	}
	return nil
}
