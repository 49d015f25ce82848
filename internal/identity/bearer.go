package identity

import (
	"context"
	"fmt"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/fault"
)

func (s *Service) bearerCaller(ctx context.Context, raw string) (access.Caller, error) {
	// The unverified iss only chooses whose keys must have signed the token.
	_, unverified := decodeJWT(raw)
	issuer, policy := unverified.text("iss"), s.policy()
	if issuer != s.settings.Issuer && policy.ListsIssuer(issuer) {
		return s.jobCaller(ctx, policy, issuer, raw)
	}
	provider, err := s.provider.endpoints(ctx)
	if err != nil {
		return access.Caller{}, err
	}
	verified, err := provider.verify(ctx, raw)

	var refusal string
	switch {
	case fault.Is(err, fault.Unavailable):
		return access.Caller{}, err
	case err != nil && issuer != "" && issuer != s.settings.Issuer && policy.HasIssuers():
		refusal = fmt.Sprintf("is from %.200q, which is neither the identity provider nor among the policy's issuers", issuer)
	case err != nil:
		refusal = err.Error()
	// An entry may name the provider itself. The tokens that it does not match are still those of people.
	case isListedJob(policy, verified) && verified.kind() != otherToken:
		return s.admitJob(policy, verified, raw)
	case !verified.isFor(s.settings.Audience):
		refusal = "is for another audience: its aud or azp must be " + s.settings.Audience + " (API_AUTH_AUDIENCE)"
	case verified.kind() == otherToken:
		refusal = "is not an access token"
	case verified.kind() == idToken && s.OffersLogin() && !s.settings.AcceptIDTokens:
		refusal = "is not an access token: it looks like an ID token; " +
			"if the provider's access tokens look like this, as Dex's do, set API_AUTH_ACCEPT_ID_TOKENS=true"
	case verified.Subject == "":
		refusal = "has no sub claim"
	default:
		token := claimSource{origin: "bearer token", claims: verified.claims}
		caller := s.callerOf(token)
		caller.Token = access.Secret(raw)
		caller.IssuedAt = verified.IssuedAt
		caller.Expires = verified.Expiry
		if !s.IsRevoked(caller) {
			return s.withUserInfoGroups(ctx, provider, caller, token)
		}
		refusal = "has been revoked; get a new one"
	}
	return access.Caller{}, fault.New(fault.Unauthenticated, "the token %s", refusal)
}
