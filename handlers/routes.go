package handlers

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/access"
	"cloudevent-player/middleware"
	"cloudevent-player/views"
)

// SinkPath is where producers post events.
const SinkPath = middleware.SinkPath

type route struct {
	method, path string
	permission   access.Permission
	handle       echo.HandlerFunc
}

// routes is the only place where a route is added.
// The routes under /ui serve the pages' scripts and are not part of the API.
func (h *handlers) routes() []route {
	const GET, HEAD, OPTIONS = http.MethodGet, http.MethodHead, http.MethodOptions
	const POST, PUT, DELETE = http.MethodPost, http.MethodPut, http.MethodDelete
	return []route{
		{POST, SinkPath, access.Publish, h.receive},
		{PUT, SinkPath, access.Publish, h.receive},
		{POST, SinkPath + "/", access.Publish, h.receive},
		{PUT, SinkPath + "/", access.Publish, h.receive},
		{POST, "/", access.Publish, h.receive},
		{OPTIONS, SinkPath, access.Publish, h.handshake},
		{OPTIONS, SinkPath + "/", access.Publish, h.handshake},
		{OPTIONS, "/", access.Publish, h.handshake},

		{GET, "/health", access.Public, h.health},
		{HEAD, "/health", access.Public, h.health},
		{GET, "/readyz", access.Public, h.ready},
		{HEAD, "/readyz", access.Public, h.ready},
		{GET, "/api/v1/oas.json", access.Public, h.describeAPI},
		{GET, scenarioSchemaPath, access.Public, h.scenarioSchema},
		{GET, "/api/docs", access.Public, h.apiPage},
		{GET, "/static/:version/*", access.Public, h.asset},

		{GET, "/auth/login", access.Public, h.login},
		{GET, "/auth/callback", access.Public, h.callback},
		{POST, "/auth/logout", access.Public, h.logout},
		{POST, "/auth/backchannel-logout", access.Public, h.backChannelLogout},
		{GET, "/auth/signed-out", access.Public, h.signedOutPage},
		{GET, "/api/auth/info", access.SeeSelf, h.authInfo},
		{GET, "/api/auth/provider", access.Public, h.authProvider},
		{GET, "/me", access.Read, h.profilePage},

		{GET, "/", access.Read, h.eventsPage},
		{GET, "/events/:seq", access.Read, h.eventPage},
		{GET, "/ui/list", access.Read, h.resultsPart(h.eventList)},
		{GET, "/ui/rows", access.Read, h.olderRows},
		{GET, "/ui/fields", access.Read, h.fieldsPanel},
		{GET, "/ui/fields/values", access.Read, h.fieldValues},
		{GET, "/ui/events/:seq", access.Read, h.eventPane},
		{GET, "/ui/events/:seq/related", access.Read, h.related},
		{GET, "/trace", access.Read, h.tracePage},
		{GET, "/trace/scenario", access.Read, h.downloadScenario},
		{GET, "/compare", access.Read, h.comparePage},
		{GET, "/ui/suggest", access.Read, h.suggest},
		{POST, "/ui/clear", access.Read, h.clearStorage},
		{POST, "/ui/unclear", access.Read, h.undoClear},
		{GET, "/ui/stream", access.Read, h.pageStream},
		{GET, "/api/events", access.Read, h.listEvents},
		{GET, "/api/events/:seq", access.Read, h.getEvent},
		{GET, "/api/events/:seq/raw", access.Read, h.downloadRaw},
		{GET, "/api/events/:seq/json", access.Read, h.downloadJSON},
		{GET, "/api/count", access.Read, h.countEvents},
		{GET, "/api/values", access.Read, h.listValues},
		{GET, "/api/fields", access.Read, h.listFields},
		{GET, "/api/aggregate", access.Read, h.aggregateEvents},
		{GET, "/api/flow", access.Read, h.followFlow},
		{GET, "/api/flow/keys", access.Read, h.listFlowKeys},
		{GET, "/api/flow/map", access.Read, h.mapFlows},
		{GET, "/api/storage", access.Read, h.storage},
		{GET, "/stream", access.Read, h.eventStream},
		{GET, "/stream/events", access.Read, h.eventStream},

		{GET, "/timeline", access.Read, h.resultsPage(views.TimelinePage, h.timelineChart)},
		{GET, "/ui/timeline", access.Read, h.resultsPart(h.timelineChart)},
		{GET, "/api/timeline", access.Read, h.countOverTime},

		{GET, "/flows", access.Read, h.resultsPage(views.FlowsPage, h.flowResults)},
		{GET, "/ui/flows", access.Read, h.resultsPart(h.flowResults)},
		{GET, "/types", access.Read, h.typesPage},
		{GET, "/api/types", access.Read, h.listTypes},
		{GET, "/api/types/schema", access.Read, h.inferSchema},
		{GET, "/api/asyncapi", access.Read, h.describeEvents},

		{GET, "/ui/searches", access.Read, h.searchesList},
		{POST, "/ui/searches", access.SaveSearch, h.editSearches},
		{GET, "/api/searches", access.Read, h.listSearches},
		{PUT, "/api/searches/:name", access.SaveSearch, h.putSearch},
		{DELETE, "/api/searches/:name", access.SaveSearch, h.deleteSearch},

		{GET, "/rejected", access.ReadRejected, h.rejectedPage},
		{GET, "/rejected/:id", access.ReadRejected, h.rejectionPage},
		{GET, "/ui/rejected/:id", access.ReadRejected, h.rejectionPane},
		{GET, "/api/rejected", access.ReadRejected, h.listRejected},

		{POST, "/api/events/delete", access.DeleteEvents, h.deleteEvents},
		{POST, "/api/events/decode", access.Administer, h.decodeAgain},
		{DELETE, "/api/rejected/:id", access.ClearRejected, h.deleteRejection},
		{POST, "/api/rejected/clear", access.ClearRejected, h.clearRejected},
		{GET, "/delete", access.DeleteEvents, h.deletePage},
		{POST, "/delete", access.DeleteEvents, h.submitDeletion},
		{GET, "/delete/rejected", access.ClearRejected, h.clearRejectedPage},
		{POST, "/delete/rejected", access.ClearRejected, h.submitClearRejected},

		{GET, "/api/export", access.Read, h.export},
		{POST, "/api/import", access.Import, h.importEvents},
		{POST, "/ui/import", access.Import, h.importWithProgress},

		{GET, "/generate", access.Generate, h.generatorPage},
		{POST, "/generate", access.StartTask, h.submitGenerator},
		{POST, "/api/generate", access.StartTask, h.generate},
		{POST, "/api/send", access.StartTask, h.sendOne},
		{POST, "/ui/preview", access.Generate, h.preview},
		{GET, "/ui/encodings", access.Generate, h.encodings},
		{GET, "/ui/encodings/sample", access.Generate, h.encodingSample},
		{GET, "/api/gateways", access.Generate, h.listGateways},
		{GET, "/replay", access.Generate, h.replayPage},
		{GET, "/replay/keys", access.Generate, h.replayKeysPage},
		{POST, "/replay", access.StartTask, h.submitReplay},
		{POST, "/ui/replay/preview", access.Generate, h.previewReplay},
		{POST, "/api/replay", access.StartTask, h.replay},
		{GET, "/stream/task/:id", access.FollowOwnTask, h.taskStream},

		{POST, "/ui/templates", access.Generate, h.editTemplates},
		{GET, "/api/templates", access.Generate, h.listTemplates},
		{GET, "/api/templates/:name", access.Generate, h.getTemplate},
		{PUT, "/api/templates/:name", access.Generate, h.putTemplate},
		{DELETE, "/api/templates/:name", access.Generate, h.deleteTemplate},

		{GET, "/admin/tasks", access.ManageTasks, h.tasksPage},
		{GET, "/api/tasks", access.ManageTasks, h.listTasks},
		{GET, "/api/task/:id", access.ManageTasks, h.getTask},
		{POST, "/api/task/:id/cancel", access.CancelTask, h.cancelTask},
		{POST, "/api/tasks/cancel-all", access.ManageTasks, h.cancelAllTasks},

		{GET, "/admin/stats", access.Administer, h.statsPage},
		{GET, "/api/stats", access.Administer, h.getStats},
		{GET, "/api/sse/stats", access.Administer, h.listConnections},
		{POST, "/api/sse/disconnect/:id", access.Administer, h.disconnect},
		{GET, "/metrics", access.Administer, h.serveMetrics},
		{GET, "/api/gauges", access.Administer, h.listGauges},
		{POST, "/api/gauges", access.Administer, h.adminForm(h.publishGauge)},
		{POST, "/api/gauges/remove", access.Administer, h.adminForm(h.removeGauge)},
		{GET, "/admin/logs", access.Administer, h.logsPage},
		{GET, "/api/audit", access.Administer, h.listAudit},
		{GET, "/api/storage/export", access.ExportStorage, h.exportStorage},

		{GET, "/admin/sources", access.Administer, h.sourcesPage},
		{GET, "/api/sources", access.Administer, h.listSources},
		{POST, "/api/sources", access.Administer, h.addSource},
		{DELETE, "/api/sources/:name", access.Administer, h.deleteSource},
		{POST, "/api/topics", access.Administer, h.listTopics},
		{POST, "/ui/topics", access.Administer, h.showTopics},
		{POST, "/ui/sources", access.Administer, h.watchTopic},
		{POST, "/ui/sources/remove", access.Administer, h.adminForm(h.removeSource)},
		{POST, "/api/sources/gateway", access.Administer, h.adminForm(h.makeGateway)},
		{POST, "/api/sources/pause", access.Administer, h.adminForm(h.pauseSource)},
		{POST, "/api/sources/resume", access.Administer, h.adminForm(h.resumeSource)},

		{GET, "/admin/settings", access.Administer, h.settingsPage},
		{POST, "/api/settings/retention", access.Administer, h.saveRetention},
		{POST, "/api/settings/retention/reset", access.Administer, h.resetRetention},
		{POST, "/api/settings/gateways", access.Administer, h.adminForm(h.addGateway)},
		{POST, "/api/settings/gateways/remove", access.Administer, h.adminForm(h.removeGateway)},
		{POST, "/api/settings/gateways/reset", access.Administer, h.adminForm(h.resetGateways)},
		{POST, "/api/settings/failure", access.Administer, h.adminForm(h.startFailure)},
		{POST, "/api/settings/failure/reset", access.Administer, h.adminForm(h.endFailure)},

		{GET, "/admin/users", access.Administer, h.usersPage},
		{POST, "/api/users/role", access.Administer, h.adminForm(h.changeRole)},
		{POST, "/api/users/end-logins", access.Administer, h.adminForm(h.endLogins)},
	}
}
