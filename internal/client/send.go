package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/fault"
)

const defaultSource = "/cloudevent-player/cli"

// Send is a request to send events. A field that is not set keeps the template's value, or else the default.
type Send struct {
	// Template is the name of one of the caller's saved templates, or empty.
	Template string

	Type, Source, Subject, Dataschema *string
	// Data is JSON, other text or any bytes. It decides the content type, unless that or the template gives another.
	Data        *string
	ContentType string
	// Extensions are each name=value, and replace the template's of the same name.
	Extensions   []string
	Placeholders *bool
	// Encode names the schema with which the player encodes the JSON data.
	Encode string

	// To is a gateway's name or URL. The default is the template's gateway, or without a template the caller's first.
	To    *string
	Count *int64
	Rate  *float64
	Mode  string
	// KeepReplies stores the events that the gateway answers with.
	KeepReplies *bool
}

// ErrBadExtension is about one of a Send's Extensions.
var ErrBadExtension = errors.New("an extension must be name=value, on one line")

// GatewayError is the refusal of a template's gateway, or of a mistyped name, which the server takes for a bad URL.
type GatewayError struct {
	Refusal *Refusal
	// Choices are the names of the gateways that the caller may send to.
	Choices []string
}

func (e *GatewayError) Error() string {
	return fmt.Sprintf("the gateways are %q; %s", e.Choices, e.Refusal)
}

func (e *GatewayError) Unwrap() error { return e.Refusal }

// StartSend has the player start a task, which AwaitTask can follow.
// The client's token source must outlast ctx, since the token is needed to cancel the task.
func (c *Client) StartSend(ctx context.Context, send Send) (api.TaskStarted, error) {
	generation, err := c.generationOf(ctx, send)
	if err := cmp.Or(err, ctx.Err()); err != nil {
		return api.TaskStarted{}, err
	}
	// An interrupt during this request would leave a task running whose id nobody knows.
	started, err := c.Generate(context.WithoutCancel(ctx), generation)
	if isURL := send.To != nil && strings.Contains(*send.To, "://"); err != nil && !isURL {
		err = c.withGatewayChoices(ctx, err)
	}
	return started, err
}

// generationOf returns the template, if there is one, with the other fields applied to it.
func (c *Client) generationOf(ctx context.Context, send Send) (g Generation, err error) {
	g.Delay = "0"
	if send.Template != "" {
		if g, err = c.Template(ctx, send.Template); err != nil {
			return g, err
		}
	}
	g.Source = cmp.Or(g.Source, defaultSource)
	send.override(&g)
	if g.Extensions, err = mergeExtensions(g.Extensions, send.Extensions); err != nil {
		return g, err
	}
	if send.Data != nil {
		g.setData(*send.Data, send.ContentType != "")
	}
	// An empty gateway is left for the server to refuse: an unset variable must not send events to another gateway.
	// So is a template without a gateway, which may have been saved for a custom URL.
	if send.Template != "" || send.To != nil {
		return g, nil
	}
	gateways, err := c.Gateways(ctx)
	if err != nil {
		return g, err
	}
	if len(gateways) == 0 {
		return g, errors.New("there is no gateway that you may send to; ask an admin to add one")
	}
	g.Gateway = gateways[0].Key
	return g, nil
}

func (s Send) override(g *Generation) {
	g.Encode = cmp.Or(s.Encode, g.Encode)
	if s.Type != nil {
		g.Type, g.RandomType = *s.Type, false
	}
	if s.Source != nil {
		g.Source, g.RandomSource = *s.Source, false
	}
	if s.Subject != nil {
		g.Subject, g.RandomSubject = *s.Subject, false
	}
	if s.Dataschema != nil {
		g.Schema = *s.Dataschema
	}
	if s.Placeholders != nil {
		g.Placeholders = *s.Placeholders
	}
	if s.To != nil {
		g.Gateway = *s.To
	}
	if s.KeepReplies != nil {
		g.KeepReplies = strconv.FormatBool(*s.KeepReplies)
	}
	if s.Count != nil {
		g.Iterations = strconv.FormatInt(*s.Count, 10)
	}
	if s.Rate != nil {
		g.Rate, g.Delay = strconv.FormatFloat(*s.Rate, 'f', -1, 64), "0"
	}
	g.ContentType, g.Mode = cmp.Or(s.ContentType, g.ContentType), cmp.Or(s.Mode, g.Mode)
}

// mergeExtensions returns the template's lines of name=value, with the given ones in place of those of the same name.
func mergeExtensions(template string, lines []string) (string, error) {
	nameOf := func(line string) string {
		name, _, _ := strings.Cut(line, "=")
		return strings.TrimSpace(name)
	}
	given := map[string]bool{}
	for _, line := range lines {
		if !strings.Contains(line, "=") || strings.ContainsAny(line, "\r\n") {
			return "", ErrBadExtension
		}
		given[nameOf(line)] = true
	}
	var kept []string
	for line := range strings.Lines(template) {
		if !given[nameOf(line)] {
			kept = append(kept, strings.TrimSuffix(line, "\n"))
		}
	}
	return strings.Join(append(kept, lines...), "\n"), nil
}

// withGatewayChoices turns the refusal of a gateway into a *GatewayError, if the caller has any to choose from.
func (c *Client) withGatewayChoices(ctx context.Context, err error) error {
	refusal, ok := errors.AsType[*Refusal](err)
	if !ok || !slices.ContainsFunc(refusal.Fields, func(field fault.Field) bool { return field.Name == "event_gateway" }) {
		return err
	}
	gateways, _ := c.Gateways(ctx) // The refusal is the error to report.
	if len(gateways) == 0 {
		return err
	}
	failure := &GatewayError{Refusal: refusal}
	for _, listed := range gateways {
		failure.Choices = append(failure.Choices, cmp.Or(listed.Name, listed.URL))
	}
	return failure
}
