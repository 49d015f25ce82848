package handlers

import (
	"context"
	"net/http"
	"time"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/fault"
)

const readyTimeout = 2 * time.Second

func (h *handlers) health(c echo.Context) error {
	return c.JSON(http.StatusOK, struct {
		Status        string    `json:"status"`
		Timestamp     time.Time `json:"timestamp"`
		ActiveTasks   int       `json:"active_tasks"`
		ActiveClients int       `json:"active_clients"`
		Version       string    `json:"version"`
	}{"healthy", time.Now().UTC(), h.Tasks.RunningHere(), h.Streams.Count(), h.Version})
}

func (h *handlers) ready(c echo.Context) error {
	ctx, cancel := context.WithTimeout(c.Request().Context(), readyTimeout)
	defer cancel()
	if err := h.Store.Ready(ctx); err != nil {
		return fault.New(fault.Unavailable, "the store is not ready").Because(err)
	}
	return c.JSON(http.StatusOK, struct {
		Status string `json:"status"`
	}{"ready"})
}
