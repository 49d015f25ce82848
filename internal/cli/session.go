package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"strings"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/client"
	"cloudevent-player/internal/client/signin"
)

const defaultServer = "http://127.0.0.1:8080"

// playerFlags say which player a command talks to, and as whom.
type playerFlags struct {
	Server string `placeholder:"URL" help:"The player's address ($PLAYER_URL, default http://127.0.0.1:8080)."`
	Token  string `placeholder:"TOKEN" help:"A bearer token ($PLAYER_TOKEN). Without one, $PLAYER_CLIENT_ID and $PLAYER_CLIENT_SECRET are used, or else the stored login."` //nolint:lll // A tag cannot be split.
}

// session is what every command of the client works with.
type session struct {
	*console
	stdin       io.Reader
	credentials signin.Options
	player      *client.Client
}

// newSession reads the environment itself, so that the parser cannot put a token into a help text or an error.
func (f playerFlags) newSession(process Process, out *console) (*session, error) {
	address, err := client.ParseServer(cmp.Or(f.Server, process.getenv("PLAYER_URL"), defaultServer))
	if err != nil {
		return nil, fmt.Errorf("--server or PLAYER_URL %w", err)
	}
	return &session{console: out, stdin: process.Stdin, credentials: signin.Options{
		Server: address, Token: strings.TrimSpace(cmp.Or(f.Token, process.getenv("PLAYER_TOKEN"))),
		ClientID: process.getenv("PLAYER_CLIENT_ID"), ClientSecret: process.getenv("PLAYER_CLIENT_SECRET"),
		Audience: process.getenv("PLAYER_AUDIENCE"),
	}}, nil
}

// connect returns the client of the player's API.
func (s *session) connect(ctx context.Context) (*client.Client, error) {
	tokens, err := signin.TokenSource(ctx, s.credentials)
	if err != nil {
		return nil, err
	}
	s.player = client.New(s.credentials.Server, tokens)
	return s.player, nil
}

// openCursor connects, and points out what the user may not have meant.
func (s *session) openCursor(ctx context.Context, selection client.Selection) (*client.Cursor, error) {
	player, err := s.connect(ctx)
	if err != nil {
		return nil, err
	}
	cursor, err := player.OpenCursor(ctx, selection)
	if err != nil {
		return nil, err
	}
	s.noteFilter(selection.Filter)
	if cursor.LacksSchemas {
		s.warn("The player has no schemas, so no new event is invalid. See its setting API_SCHEMAS.")
	}
	if selection.After != nil && *selection.After > cursor.Start.Newest {
		s.warn("--after is %d, but the newest event has seq %d. Reading starts with the next event.",
			*selection.After, cursor.Start.Newest)
	}
	return cursor, nil
}

// visitor passes each record to visit, and tells the user of gaps and outages.
func (s *session) visitor(visit func(api.Record) error) client.Visitor {
	return client.Visitor{Record: visit, Notice: s.notice, Gap: func(gap string) error {
		s.warn("%s.", gap)
		return nil
	}}
}

func (s *session) close() {
	if s.player != nil {
		s.player.Close()
	}
}
