package app

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/config"
	"cloudevent-player/internal/store"
	"cloudevent-player/internal/textfile"
)

// policyPollInterval is how often the policy file is read. Comparing its content works for every way to change a file,
// such as the swap of symbolic links in a mounted ConfigMap, which a watch on the file would miss.
const policyPollInterval = time.Second

// policyContent is what one reading of the policy file gave.
type policyContent struct{ text, failure string }

func readPolicyFile(path string) policyContent {
	text, err := textfile.ReadSmall(path)
	if err != nil {
		return policyContent{failure: err.Error()}
	}
	return policyContent{text: text}
}

func (c policyContent) load(settings config.Config) (access.Policy, error) {
	if c.failure != "" {
		return access.Policy{}, errors.New(c.failure)
	}
	policy, err := access.PolicyOf(c.text, settings.PolicyFile, settings.Variable)
	return policy, cmp.Or(err, checkIssuers(policy, settings))
}

// checkIssuers refuses issuers while login is off, since tokens are then ignored and anyone can read.
func checkIssuers(policy access.Policy, settings config.Config) error {
	if policy.HasIssuers() && settings.Auth.Issuer == "" {
		return fmt.Errorf("%s: issuers: needs a provider, or the events would be public; set API_AUTH_ISSUER or API_OAUTH_SERVER_URL",
			settings.PolicyFile)
	}
	return nil
}

// watchPolicy reloads the policy on each signal, and when the file has changed, until ctx is done.
func (p *Player) watchPolicy(ctx context.Context, signals <-chan os.Signal) {
	polls := time.NewTicker(policyPollInterval)
	defer polls.Stop()
	path, previous := p.parts.Config.PolicyFile, p.loadedPolicy
	for {
		select {
		case <-ctx.Done():
			return
		case <-signals:
			p.reloadPolicy(ctx, readPolicyFile(path), "on SIGHUP")
		case <-polls.C:
			// The file must be the same twice, since the first half of a policy can be a valid policy with fewer limits.
			content := readPolicyFile(path)
			if content == previous && content != p.loadedPolicy {
				p.reloadPolicy(ctx, content, "after the file changed")
			}
			previous = content
		}
	}
}

// reloadPolicy keeps the policy in force if the file is not valid.
func (p *Player) reloadPolicy(ctx context.Context, content policyContent, cause string) {
	parts, settings := p.parts, p.parts.Config
	p.loadedPolicy = content
	policy, err := content.load(settings)
	entry := store.AuditEntry{Who: "the player", Action: store.ActionChange, Detail: "reloaded the policy " + cause}
	if err == nil {
		addSecrets(parts.Secrets, settings, policy)
		err = parts.Sources.Configure(slices.Concat(settings.Sources, policy.Sources), policy.Gateways)
	}
	if err == nil {
		parts.Authorizer.SetPolicy(policy)
		parts.Streams.EndRevoked() // The new policy may no longer admit a job.
		parts.Logger.Info(entry.Detail)
	} else {
		reason := parts.Secrets.Mask(err.Error())
		parts.Authorizer.SetReloadFailure(reason)
		parts.Logger.Error("the policy file is not valid, so the previous policy stays", "error", reason)
		entry.Detail = "kept the previous policy " + cause + ": " + reason
	}
	if err := parts.Store.Audit(ctx, entry); err != nil && ctx.Err() == nil {
		parts.Logger.Error("cannot add to the audit trail", "error", err)
	}
}
