package identity

import (
	"context"
	"errors"
	"net/http"
	"time"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/fault"
)

const (
	// maxRoleAge is how long a user can keep a role here after the provider has removed it.
	maxRoleAge = 5 * time.Minute
	// refreshLockTime is how long a replica holds the lock on a login, and so how long others wait if it dies during a
	// refresh.
	refreshLockTime         = 3 * providerTimeout
	refreshLockPollInterval = 25 * time.Millisecond
)

func errLoginEnded() error { return fault.New(fault.NotFound, "the login has ended") }

// loginCaller returns a NotFound failure for a login that has ended or cannot be refreshed.
func (s *Service) loginCaller(ctx context.Context, id string) (access.Caller, error) {
	current, err := s.loadLogin(ctx, id)
	if err == nil && s.needsRefresh(current) {
		// A refresh token may work only once, so parallel requests share one refresh, and none of them can cancel it.
		var shared any
		shared, err, _ = s.refreshes.Do(id, func() (any, error) { return s.refresh(context.WithoutCancel(ctx), id) })
		current, _ = shared.(login)
	}
	if err != nil {
		return access.Caller{}, err
	}
	return current.caller(id), nil
}

func (s *Service) needsRefresh(current login) bool {
	return !time.Now().Before(current.NextCheckAt) ||
		current.CheckedAt.Before(s.store.RevokedAt(revokedRolesPrefix+current.Person.ID))
}

func (s *Service) loadLogin(ctx context.Context, id string) (login, error) {
	sealed, err := s.store.SealedLogin(ctx, hashOf(id))
	if err != nil {
		return login{}, err
	}
	current, err := s.box.Open(id, sealed)
	if err != nil {
		return login{}, errLoginEnded() // It was encrypted for another issuer or with another secret.
	}
	return current, nil
}

// refresh takes the login's lock, which the replicas share, and refreshes it unless another replica has just done so.
func (s *Service) refresh(ctx context.Context, id string) (login, error) {
	for locked := false; ; {
		current, err := s.loadLogin(ctx, id)
		switch {
		case err == nil && locked && s.needsRefresh(current):
			return s.refreshLocked(ctx, id, current)
		case err == nil && locked:
			return current, s.store.UpdateLogin(ctx, hashOf(id), nil)
		case err != nil || !s.needsRefresh(current):
			return current, err
		}
		if locked, err = s.store.ClaimLogin(ctx, hashOf(id), refreshLockTime); err != nil {
			return login{}, err
		} else if !locked {
			time.Sleep(refreshLockPollInterval)
		}
	}
}

func (s *Service) refreshLocked(ctx context.Context, id string, current login) (login, error) {
	renewCtx, cancel := context.WithTimeout(s.provider.context(ctx), refreshLockTime)
	defer cancel()
	updated, renewErr := s.renew(renewCtx, current)
	if renewErr != nil {
		s.logger.Info("a login could not be refreshed", "user", current.Person.Username, "error", renewErr)
		if !fault.Is(renewErr, fault.Unavailable) {
			return login{}, errors.Join(errLoginEnded(), s.store.DeleteLogin(ctx, hashOf(id)))
		}
	}
	// The login is saved during an outage too: the provider may have replaced the refresh token before it failed.
	sealed, err := s.box.Seal(id, updated)
	if err != nil {
		return login{}, err
	}
	if err := s.store.UpdateLogin(ctx, hashOf(id), sealed); err != nil {
		return login{}, err
	}
	if renewErr != nil {
		return login{}, errLoginEnded()
	}
	return updated, nil
}

// renew asks the provider for new tokens. With an Unavailable failure, it also returns the login to keep for the next
// attempt. Any other error ends the login.
func (s *Service) renew(ctx context.Context, current login) (login, error) {
	if current.RefreshToken == "" && time.Now().After(current.Expiry) {
		return login{}, errors.New("the provider gave no refresh token")
	}
	provider, err := s.loginEndpoints(ctx)
	if err != nil {
		return current, errProviderDown(err)
	}
	if current.RefreshToken == "" {
		return s.recheck(ctx, provider, current)
	}
	requestedAt := time.Now()
	tokens, err := provider.tokenEndpoint.refresh(ctx, current.RefreshToken)
	// A refused client secret is a mistake in the settings. The refresh token works again once that is corrected.
	if refusal, refused := asRefusal(err); refused && !refusal.isClientAuthError() {
		return login{}, err
	} else if err != nil {
		return current, errProviderDown(err)
	}
	current.RefreshToken = tokens.RefreshToken
	updated, err := s.loginFrom(ctx, provider, tokens, current)
	if err != nil {
		return current, err
	}
	updated.CheckedAt = requestedAt // A role change after this time may be missing from the response.
	return updated, nil
}

// recheck updates a login that has no refresh token. The userinfo endpoint shows whether the access token is still valid,
// and its roles and groups replace those from the tokens.
func (s *Service) recheck(ctx context.Context, provider *endpoints, current login) (login, error) {
	updated := current
	updated.CheckedAt = time.Now()
	updated.NextCheckAt = nextCheck(current.Expiry)
	if provider.userInfoURL == "" || current.UserInfoRefused {
		return updated, nil
	}
	info, err := s.userInfo(ctx, provider, current.AccessToken, current.Person.ID)
	if errors.Is(err, statusError(http.StatusUnauthorized)) {
		return login{}, err
	} else if err != nil {
		return current, errProviderDown(err)
	}
	accessClaims, _, err := s.accessTokenClaims(ctx, provider, current.AccessToken)
	if err != nil {
		return current, err
	}
	updated.UserInfoClaims = s.addAuthorizationClaimNames(current.UserInfoClaims, info)
	accessClaims.outdated = updated.UserInfoClaims
	updated.setPerson(s.callerOf(info, current.idTokenClaims(updated.UserInfoClaims), accessClaims, current.nameClaims()))
	return updated, nil
}

func nextCheck(expiry time.Time) time.Time {
	if latest := time.Now().Add(maxRoleAge); expiry.After(latest) {
		return latest
	}
	return expiry
}
