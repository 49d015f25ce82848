package cli

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"unicode/utf8"

	"github.com/alecthomas/kong"

	"cloudevent-player/internal/client"
)

// clientCommand is a command that embeds playerFlags. Help returns its description and examples.
type clientCommand interface {
	kong.HelpProvider
	newSession(Process, *console) (*session, error)
	run(context.Context, *session) error
}

func runClient(ctx context.Context, process Process, command clientCommand, out *console) error {
	// The parser has silently replaced such bytes. The argument is not quoted, because it may be a token.
	if slices.ContainsFunc(process.Args, func(arg string) bool { return !utf8.ValidString(arg) }) {
		return errors.New("an argument is not valid UTF-8; give such data in a file or on standard input")
	}
	ignoreBrokenPipes()
	session, err := command.newSession(process, out)
	if err != nil {
		return err
	}
	defer session.close()
	return command.run(ctx, session)
}

// reportClientError prints the error of a client's command, if there is one, and returns the exit code.
func reportClientError(ctx context.Context, out *console, err error) int {
	if err == nil || errors.Is(err, errOutputClosed) {
		return exitOK
	}
	if verdict, ok := errors.AsType[*failure](err); ok {
		out.fail(verdict.message, verdict.details...)
		return exitFailed
	}
	if ctx.Err() != nil && errors.Is(err, context.Canceled) {
		err = errors.New("interrupted")
	}
	var hints []string
	if refusal, ok := errors.AsType[*client.Refusal](err); ok && refusal.Status == http.StatusUnauthorized {
		hints = []string{"Run `cloudevent-player login`, give a valid --token, or set PLAYER_CLIENT_ID and PLAYER_CLIENT_SECRET."}
	}
	out.fail(err.Error(), hints...)
	return exitNotAsked
}
