openapi: 3.0.3
info:
  title: CloudEvent Player
  version: $VERSION
  license: {name: Apache-2.0}
  description: >-
    Authenticate by sending an access token from the identity provider as "Authorization: Bearer". Each route shows the
    lowest role that may use it. A request gets 401 if its credentials are missing or invalid, 403 if the caller lacks
    the permission, and 422 if a field is invalid. The sink is the endpoint that receives events. A task is a background
    job that sends events to a gateway, which is a URL that accepts CloudEvents.
servers: [{url: $URL}]
security: [{bearer: []}]
tags: [{name: Sink}, {name: Events}, {name: Tasks}, {name: Admin}, {name: Service}]

x-shared:
  - &time {type: string, format: date-time}
  - &undecoded {type: integer, description: "The number of events whose data the answer needs, and that could not be decoded."}
  - &unreadable {type: integer, description: "The number of events in the range that were skipped, because damage to the store has made them unreadable."}
  - &role {type: string, enum: [user, operator, admin]}
  - &failure {description: The request failed. The body says why., content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}}
  - &filter {name: filter, in: query, description: "A search, such as: timeout type:(a OR b.*) data.amount:>100", schema: {type: string}}
  - &type {name: type, in: query, description: "Only events with exactly this type.", schema: {type: string}}
  - &source {name: source, in: query, description: "Only events with exactly this source.", schema: {type: string}}
  - &subject {name: subject, in: query, description: "Only events with exactly this subject.", schema: {type: string}}
  - &trace {name: trace, in: query, description: "Only events with this W3C trace id.", schema: {type: string}}
  - &from {name: from, in: query, description: "Only events that arrived at or after this time.", schema: {type: string, format: date-time}}
  - &to {name: to, in: query, description: "Only events that arrived at or before this time.", schema: {type: string, format: date-time}}
  - &last {name: last, in: query, description: "Only events that arrived within this duration before now, such as 5m.", schema: {type: string}}
  - &clock {name: clock, in: query, description: "With event, from, to, last and a timeline go by each event's time attribute, or by its arrival if it has no valid one.", schema: {type: string, enum: [arrival, event], default: arrival}}
  - &after {name: after, in: query, description: "Only events with a higher seq.", schema: {type: integer}}
  - &before {name: before, in: query, description: "Only events with a lower seq, or audit entries with a lower id.", schema: {type: integer}}
  - &limit {name: limit, in: query, description: "The page size. A value above 1000 is treated as 1000.", schema: {type: integer, default: 100}}
  - &streamFormat {name: format, in: query, description: "With records, each message is a Record, and \"position\" messages give the store's id and how far the stream has read. With structured, each record's event is also written as a replay sends it.", schema: {type: string, enum: [events, records, structured], default: events}}
  - &seq {name: seq, in: path, required: true, description: "The event's sequence number.", schema: {type: integer}}
  - &id {name: id, in: path, required: true, description: "The id of the task or connection.", schema: {type: string}}
  - &name {name: name, in: path, required: true, description: "The template's name.", schema: {type: string}}
  - &gatewayHeader {name: X-Gateway-URL, in: header, description: "The gateway to use if the body has no event_gateway.", schema: {type: string}}
  - &idempotencyKey {name: Idempotency-Key, in: header, description: "Up to 255 printable ASCII characters. For 24 hours, the same request with this key gets the first answer and starts no task. A different request gets 422.", schema: {type: string}}

paths:
  /events/pub:
    post:
      tags: [Sink]
      operationId: publish
      x-role: none
      security: []
      summary: Send events to the player
      description: >-
        Accepts CloudEvents 1.0 and 0.3 in structured, binary or batch mode, optionally compressed with gzip. If
        API_SINK_TOKEN is set, send it as a bearer token or as the query parameter access_token. After a 429 or 503
        response, wait for the time in Retry-After and try again.
      requestBody:
        content:
          application/cloudevents+json: {schema: {$ref: "#/components/schemas/Event"}}
          application/cloudevents-batch+json: {schema: {type: array, items: {$ref: "#/components/schemas/Event"}}}
          "*/*": {schema: {type: string, format: binary}}
      responses:
        202: {description: The events are committed.}
        default: *failure
    put:
      tags: [Sink]
      operationId: publishByPut
      x-role: none
      security: []
      summary: Send events to the player
      description: >-
        Accepts CloudEvents 1.0 and 0.3 in structured, binary or batch mode, optionally compressed with gzip. If
        API_SINK_TOKEN is set, send it as a bearer token or as the query parameter access_token. After a 429 or 503
        response, wait for the time in Retry-After and try again.
      requestBody:
        content:
          application/cloudevents+json: {schema: {$ref: "#/components/schemas/Event"}}
          application/cloudevents-batch+json: {schema: {type: array, items: {$ref: "#/components/schemas/Event"}}}
          "*/*": {schema: {type: string, format: binary}}
      responses:
        202: {description: The events are committed.}
        default: *failure
    options:
      tags: [Sink]
      operationId: handshake
      x-role: none
      security: []
      summary: Webhook handshake and CORS preflight
      responses:
        200: {description: The header WebHook-Allowed-Origin has the value of the request's WebHook-Request-Origin.}
        default: *failure
  /:
    post:
      tags: [Sink]
      operationId: publishAtRoot
      x-role: none
      security: []
      summary: Send events to the player
      description: >-
        Accepts CloudEvents 1.0 and 0.3 in structured, binary or batch mode, optionally compressed with gzip. If
        API_SINK_TOKEN is set, send it as a bearer token or as the query parameter access_token. After a 429 or 503
        response, wait for the time in Retry-After and try again.
      requestBody:
        content:
          application/cloudevents+json: {schema: {$ref: "#/components/schemas/Event"}}
          application/cloudevents-batch+json: {schema: {type: array, items: {$ref: "#/components/schemas/Event"}}}
          "*/*": {schema: {type: string, format: binary}}
      responses:
        202: {description: The events are committed.}
        default: *failure
    options:
      tags: [Sink]
      operationId: handshakeAtRoot
      x-role: none
      security: []
      summary: Webhook handshake and CORS preflight
      responses:
        200: {description: The header WebHook-Allowed-Origin has the value of the request's WebHook-Request-Origin.}
        default: *failure
  /api/events:
    get:
      tags: [Events]
      operationId: listEvents
      x-role: user
      summary: List and search events
      parameters:
        - *filter
        - *type
        - *source
        - *subject
        - *trace
        - *from
        - *to
        - *last
        - *clock
        - *after
        - *before
        - *limit
        - {name: wait, in: query, description: "How long to wait for a matching event, such as 10s. The maximum is 60s.", schema: {type: string}}
      responses:
        200:
          description: One page of matching events, newest first. If after is given, they are oldest first.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [events, next]
                properties:
                  unreadable: *unreadable
                  undecoded: *undecoded
                  events: {type: array, items: {$ref: "#/components/schemas/Record"}}
                  next: {type: integer, nullable: true, description: "The value of before or after for the next page, or null if there is none yet."}
        default: *failure
  /api/events/{seq}:
    get:
      tags: [Events]
      operationId: getEvent
      x-role: user
      summary: Get one event
      parameters: [*seq]
      responses:
        200: {description: The record., content: {application/json: {schema: {$ref: "#/components/schemas/Record"}}}}
        default: *failure
  /api/events/{seq}/raw:
    get:
      tags: [Events]
      operationId: downloadRaw
      x-role: user
      summary: Download an event's bytes as they were received
      parameters: [*seq]
      responses:
        200:
          description: The bytes.
          content:
            application/octet-stream: {schema: {type: string, format: binary}}
        default: *failure
  /api/events/{seq}/json:
    get:
      tags: [Events]
      operationId: downloadJSON
      x-role: user
      summary: Download an event in the JSON format
      parameters: [*seq]
      responses:
        200: {description: The event., content: {application/cloudevents+json: {schema: {$ref: "#/components/schemas/Event"}}}}
        default: *failure
  /stream/events:
    get:
      tags: [Events]
      operationId: streamEvents
      x-role: user
      summary: Follow events
      description: >-
        Sends every matching event in order. Each message has the event's seq as its id, and {"timed","cloudevent"} as
        its data. Send Last-Event-ID to resume. A "gap" message reports events that retention deleted before they were read, that are unreadable, or that are undecoded and could match.
      parameters: [*filter, *type, *source, *subject, *trace, *from, *to, *last, *clock, *after, *streamFormat]
      responses:
        200:
          description: Server-sent events.
          content:
            text/event-stream: {schema: {type: string}}
        default: *failure
  /stream:
    get:
      tags: [Events]
      operationId: streamEventsShort
      x-role: user
      summary: Follow events
      description: >-
        Sends every matching event in order. Each message has the event's seq as its id, and {"timed","cloudevent"} as
        its data. Send Last-Event-ID to resume. A "gap" message reports events that retention deleted before they were read, that are unreadable, or that are undecoded and could match.
      parameters: [*filter, *type, *source, *subject, *trace, *from, *to, *last, *clock, *after, *streamFormat]
      responses:
        200:
          description: Server-sent events.
          content:
            text/event-stream: {schema: {type: string}}
        default: *failure
  /api/count:
    get:
      tags: [Events]
      operationId: countEvents
      x-role: user
      summary: Count the matching events
      parameters:
        - {name: explain, in: query, description: "If nothing matches, also say which terms no stored event matches.", schema: {type: boolean, default: false}}
        - *filter
        - *type
        - *source
        - *subject
        - *trace
        - *from
        - *to
        - *last
        - *clock
        - *before
        - *after
      responses:
        200:
          description: The number of matching events.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [count]
                properties:
                  unreadable: *unreadable
                  undecoded: *undecoded
                  count: {type: integer}
                  unmatched:
                    type: array
                    items:
                      type: object
                      additionalProperties: false
                      required: [term]
                      properties:
                        term: {type: string}
                        absent_field: {type: string, description: "The term's field, if no stored event has it."}
                        suggestion: {type: string, description: The term that was probably meant.}
        default: *failure
  /api/values:
    get:
      tags: [Events]
      operationId: listValues
      x-role: user
      summary: List the commonest values of a field
      parameters:
        - {name: field, in: query, required: true, description: "A field as a filter names it, such as data.status.", schema: {type: string}}
        - {name: limit, in: query, description: "The number of values, at most 1,000.", schema: {type: integer, default: 10}}
        - *filter
        - *type
        - *source
        - *subject
        - *trace
        - *from
        - *to
        - *last
        - *clock
        - *before
        - *after
      responses:
        200:
          description: The values as text, commonest first, with exact counts of the events that have them.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [values, missing]
                properties:
                  unreadable: *unreadable
                  undecoded: *undecoded
                  values: {type: array, items: {$ref: "#/components/schemas/ValueCount"}}
                  missing: {type: integer, description: "The number of matching events that lack the field or have null in it."}
                  distinct: {type: integer, description: "The number of distinct values."}
                  too_many: {type: boolean, description: "The field has more than 100,000 distinct values, and none is listed."}
                  min: {type: number, description: "The smallest of the values that are numbers."}
                  max: {type: number, description: "The greatest of the values that are numbers."}
        default: *failure
  /api/fields:
    get:
      tags: [Events]
      operationId: listFields
      x-role: user
      summary: List the fields of the matching events
      parameters:
        - *filter
        - *type
        - *source
        - *subject
        - *trace
        - *from
        - *to
        - *last
        - *clock
        - *before
        - *after
      responses:
        200:
          description: The fields by name.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [fields]
                properties:
                  unreadable: *unreadable
                  undecoded: *undecoded
                  fields: {type: array, items: {$ref: "#/components/schemas/Field"}}
                  too_many: {type: boolean, description: "There are more than the 2,000 fields that are listed."}
        default: *failure
  /api/types:
    get:
      tags: [Events]
      operationId: listTypes
      x-role: user
      summary: List the types of the matching events
      parameters:
        - *filter
        - *type
        - *source
        - *subject
        - *trace
        - *from
        - *to
        - *last
        - *clock
        - *before
        - *after
      responses:
        200:
          description: The types by name.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [types]
                properties:
                  unreadable: *unreadable
                  undecoded: *undecoded
                  types:
                    type: array
                    items:
                      type: object
                      additionalProperties: false
                      required: [type, count, invalid, sources, first_seen, last_seen]
                      properties:
                        type: {type: string}
                        count: {type: integer}
                        invalid: {type: integer, description: The events that break their schema.}
                        sources: {type: array, items: {type: string}}
                        too_many_sources: {type: boolean, description: Only the sources that were seen last are listed.}
                        first_seen: *time
                        last_seen: *time
                  too_many: {type: boolean, description: Only the types that were seen last are listed.}
        default: *failure
  /api/types/schema:
    get:
      tags: [Events]
      operationId: inferSchema
      x-role: user
      summary: Infer a JSON Schema from the matching events of one type
      parameters:
        - {name: type, in: query, required: true, description: "The type, exactly. It gets 404 if no event has it.", schema: {type: string}}
        - *filter
        - *source
        - *subject
        - *trace
        - *from
        - *to
        - *last
        - *clock
        - *before
        - *after
      responses:
        200:
          description: A JSON Schema (draft 2020-12) that the data of every such event passes.
          content:
            application/json:
              schema: {type: object}
        default: *failure
  /api/asyncapi:
    get:
      tags: [Events]
      operationId: describeEvents
      x-role: user
      summary: Describe the types of the matching events in AsyncAPI
      parameters:
        - *filter
        - *type
        - *source
        - *subject
        - *trace
        - *from
        - *to
        - *last
        - *clock
        - *before
        - *after
      responses:
        200:
          description: An AsyncAPI 3.0 document with a channel and a message for each type.
          content:
            application/json:
              schema: {type: object}
        default: *failure
  /api/timeline:
    get:
      tags: [Events]
      operationId: getTimeline
      x-role: user
      summary: Count events over time
      parameters:
        - *filter
        - *type
        - *source
        - *subject
        - *trace
        - *from
        - *to
        - *last
        - *clock
        - *after
        - *before
        - {name: bucket, in: query, description: "The bucket size in whole seconds, from 1s to 1d. By default it is chosen automatically.", schema: {type: string}}
        - {name: by, in: query, description: "A field with at most 1,000 distinct values. Each bucket then has counts by value.", schema: {type: string}}
        - {name: tz, in: query, description: The time zone that the buckets are aligned to., schema: {type: string, default: UTC}}
      responses:
        200:
          description: The number of events in each bucket, including empty buckets.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [total, bucket_seconds, buckets]
                properties:
                  unreadable: *unreadable
                  undecoded: *undecoded
                  total: {type: integer}
                  bucket_seconds: {type: integer}
                  earlier: {type: integer, description: "With clock=event, the events of total that are dated far before the first bucket."}
                  later: {type: integer, description: "With clock=event, the events of total that are dated far after the last bucket."}
                  buckets: {type: array, items: {$ref: "#/components/schemas/Bucket"}}
        default: *failure
  /api/aggregate:
    get:
      tags: [Events]
      operationId: aggregateEvents
      x-role: user
      summary: Compute totals by groups
      parameters:
        - {name: by, in: query, description: "A field to group by. Repeat it for up to three. Fields and measures that go through the same array belong together element by element.", schema: {type: array, maxItems: 3, items: {type: string}}}
        - {name: measure, in: query, description: "count, which is the default, or sum, avg, min, max, distinct or a percentile with a field, as in p95:data.amount. Repeat it for up to 10.", schema: {type: array, maxItems: 10, items: {type: string}}}
        - {name: limit, in: query, description: "The number of groups, at most 100,000. CSV has all by default.", schema: {type: integer, default: 100}}
        - &tableFormat {name: format, in: query, description: "CSV gets 400 if it depends on undecoded events. The filter -is:undecoded leaves them out.", schema: {type: string, enum: [json, csv], default: json}}
        - *filter
        - *type
        - *source
        - *subject
        - *trace
        - *from
        - *to
        - *last
        - *clock
        - *after
        - *before
      responses:
        200:
          description: The groups, largest first by the first measure.
          content:
            text/csv: {schema: {type: string}}
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [groups, total_groups, events, duplicates, not_numbers]
                properties:
                  unreadable: *unreadable
                  undecoded: *undecoded
                  groups: {type: array, items: {$ref: "#/components/schemas/Group"}}
                  total_groups: {type: integer}
                  events: {type: integer, description: "The number of matching events."}
                  duplicates: {type: integer, description: "How many of them are duplicates, which are included."}
                  not_numbers: {type: integer, description: "The values that a measure of numbers left out."}
        default: *failure
  /api/flow:
    get:
      tags: [Events]
      operationId: followFlow
      x-role: user
      summary: Count how far keys get through some steps
      parameters:
        - &flowKey {name: key, in: query, required: true, description: "The field that the events of one flow share, such as data.order_id.", schema: {type: string}}
        - &flowStep {name: step, in: query, required: true, description: "A filter. Repeat it for each step, in order.", schema: {type: array, maxItems: 12, items: {type: string}}}
        - &flowWithin {name: within, in: query, description: "The time from a key's first step in which it must reach the others, such as 10m.", schema: {type: string}}
        - &flowSplit {name: split, in: query, description: "A field of each key's first event, by which the keys are also counted.", schema: {type: string}}
        - *filter
        - *type
        - *source
        - *subject
        - *trace
        - *from
        - *to
        - *last
        - *clock
        - *after
        - *before
      responses:
        200:
          description: The keys at each step, by the events' own times.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [steps, events, duplicates, without_key]
                properties:
                  unreadable: *unreadable
                  undecoded: *undecoded
                  steps: {type: array, items: {$ref: "#/components/schemas/FlowStep"}}
                  split: {type: array, items: {$ref: "#/components/schemas/FlowSplit"}}
                  events: {type: integer, description: "The number of matching events."}
                  duplicates: {type: integer, description: "How many of them are duplicates, which are left out."}
                  without_key: {type: integer, description: "How many of the others lack the key."}
        default: *failure
  /api/flow/keys:
    get:
      tags: [Events]
      operationId: listFlowKeys
      x-role: user
      summary: List the keys that miss a step
      parameters:
        - *flowKey
        - *flowStep
        - *flowWithin
        - {name: missing, in: query, description: "The number of a step, from 2 on. Give this or one of the next four.", schema: {type: integer}}
        - {name: waiting, in: query, description: "The number of a step, for the keys that /api/flow counts under this name.", schema: {type: integer}}
        - {name: reached, in: query, description: "The number of a step, for the keys that /api/flow counts under this name.", schema: {type: integer}}
        - {name: too_early, in: query, description: "The number of a step, for the keys that /api/flow counts under this name.", schema: {type: integer}}
        - {name: too_late, in: query, description: "The number of a step, for the keys that /api/flow counts under this name.", schema: {type: integer}}
        - *flowSplit
        - {name: value, in: query, description: "Only the keys with this value in split.", schema: {type: string}}
        - {name: since, in: query, description: "Only the keys whose time is at or after this one.", schema: {type: string, format: date-time}}
        - {name: until, in: query, description: "Only the keys whose time is at or before this one.", schema: {type: string, format: date-time}}
        - {name: limit, in: query, description: "The number of keys, at most 500,000. CSV has all by default.", schema: {type: integer, default: 100}}
        - *tableFormat
        - *filter
        - *type
        - *source
        - *subject
        - *trace
        - *from
        - *to
        - *last
        - *clock
        - *after
        - *before
      responses:
        200:
          description: The keys, oldest first.
          content:
            text/csv: {schema: {type: string}}
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [keys, total]
                properties:
                  unreadable: *unreadable
                  undecoded: *undecoded
                  keys: {type: array, items: {$ref: "#/components/schemas/FlowKey"}}
                  total: {type: integer}
        default: *failure
  /api/flow/map:
    get:
      tags: [Events]
      operationId: mapFlows
      x-role: user
      summary: Map which type directly follows which within a key
      parameters:
        - *flowKey
        - {name: by, in: query, description: "What the nodes are.", schema: {type: string, enum: [type, source], default: type}}
        - *filter
        - *type
        - *source
        - *subject
        - *trace
        - *from
        - *to
        - *last
        - *clock
        - *after
        - *before
      responses:
        200:
          description: The nodes and the edges, commonest first.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [nodes, edges, keys, events, duplicates, without_key]
                properties:
                  unreadable: *unreadable
                  undecoded: *undecoded
                  nodes: {type: array, items: {$ref: "#/components/schemas/FlowNode"}}
                  edges: {type: array, items: {$ref: "#/components/schemas/FlowEdge"}}
                  keys: {type: integer}
                  events: {type: integer, description: "The number of matching events."}
                  duplicates: {type: integer, description: "How many of them are duplicates, which are left out."}
                  without_key: {type: integer, description: "How many of the others lack the key."}
        default: *failure
  /api/export:
    get:
      tags: [Events]
      operationId: exportEvents
      x-role: user
      summary: Export events
      parameters:
        - {name: format, in: query, schema: {type: string, enum: [json, ndjson, records, csv], default: json}}
        - name: columns
          in: query
          description: >-
            For CSV, a field to write as a column, such as data.customer.email. Repeat it for up to 12 columns, which
            follow seq and received_at and replace the others. The JSON formats ignore it.
          schema: {type: array, maxItems: 12, items: {type: string}}
        - *filter
        - *type
        - *source
        - *subject
        - *trace
        - *from
        - *to
        - *last
        - *clock
        - *after
        - *before
      responses:
        200:
          description: The matching events, oldest first.
          content:
            application/cloudevents-batch+json: {schema: {type: array, items: {$ref: "#/components/schemas/Event"}}}
            application/x-ndjson: {schema: {type: string}}
            text/csv: {schema: {type: string}}
        default: *failure
  /api/import:
    post:
      tags: [Events]
      operationId: importEvents
      x-role: operator
      summary: Import a file
      description: >-
        The file can contain a JSON array of events, one event per line, or one event after another. If any event is
        invalid, nothing is imported, and the 400 response gives the line.
      requestBody:
        content:
          "*/*": {schema: {type: string, format: binary}}
      responses:
        200:
          description: All events were stored.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [imported]
                properties:
                  imported: {type: integer}
        default: *failure
  /api/rejected:
    get:
      tags: [Events]
      operationId: listRejected
      x-role: user
      summary: List the requests that the sink rejected
      parameters:
        - {name: search, in: query, description: "Words that must all be in the reason, sender, headers or body, in any letter case.", schema: {type: string}}
      responses:
        200:
          description: The rejected requests, newest first.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [rejected]
                properties:
                  rejected: {type: array, items: {$ref: "#/components/schemas/Rejection"}}
        default: *failure
  /api/rejected/clear:
    post:
      tags: [Admin]
      operationId: clearRejected
      x-role: admin
      summary: Empty the rejected list
      responses:
        200: {description: The number of requests that it had., content: {application/json: {schema: {$ref: "#/components/schemas/Deleted"}}}}
        default: *failure
  /api/rejected/{id}:
    delete:
      tags: [Admin]
      operationId: deleteRejection
      x-role: admin
      summary: Delete one rejected request
      parameters:
        - {name: id, in: path, required: true, description: The request's id in the rejected list., schema: {type: integer}}
      responses:
        200: {description: It was deleted., content: {application/json: {schema: {$ref: "#/components/schemas/Deleted"}}}}
        default: *failure
  /api/events/delete:
    post:
      tags: [Admin]
      operationId: deleteEvents
      x-role: admin
      summary: Delete events
      description: >-
        Deletes the listed events, or those that match a filter, among the events that the caller sees. Other events keep
        their seqs. A deletion cannot be undone.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              properties:
                seqs: {type: array, minItems: 1, maxItems: 10000, items: {type: integer, minimum: 1}}
                filter: {type: string, description: "A filter, as in the parameter filter. It cannot be combined with seqs."}
                all: {type: boolean, description: "Must be true if the filter is empty."}
                before: {type: integer, description: "Spares the events from this seq on, such as those that arrived after a dry run."}
                dry_run: {type: boolean, description: "Counts the events and deletes nothing."}
            example: {filter: "type:com.example.test", dry_run: true}
      responses:
        200: {description: The number of events., content: {application/json: {schema: {$ref: "#/components/schemas/Deleted"}}}}
        default: *failure
  /api/events/decode:
    post:
      tags: [Admin]
      operationId: decodeEvents
      x-role: admin
      summary: Decode and check stored events again
      description: Applies the present schemas to the stored events that match, or to all. Decoded data is never given up.
      parameters:
        - *filter
      responses:
        200:
          description: What has changed.
          content:
            application/json:
              schema:
                type: object
                required: [changed, undecoded]
                properties:
                  changed: {type: integer, description: The number of events whose decoded data or violations have changed.}
                  undecoded: *undecoded
        default: *failure
  /api/searches:
    get:
      tags: [Events]
      operationId: listSearches
      x-role: user
      summary: List your saved searches and the shared ones
      parameters:
        - {name: owner, in: query, description: "Only the searches of the person with this user id. Only an admin gets those that are not shared.", schema: {type: string}}
      responses:
        200:
          description: The searches, sorted by name.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [searches]
                properties:
                  searches: {type: array, items: {$ref: "#/components/schemas/SavedSearch"}}
        default: *failure
  /api/searches/{name}:
    put:
      tags: [Events]
      operationId: saveSearch
      x-role: user
      summary: Save a search
      description: It needs a login, and replaces your search with the same name.
      parameters:
        - &searchName {name: name, in: path, required: true, description: "The search's name.", schema: {type: string}}
        - {name: owner, in: query, description: "Your own user id. Any other gets 403.", schema: {type: string}}
      requestBody:
        content:
          application/json: {schema: {$ref: "#/components/schemas/SearchRequest"}}
      responses:
        200: {description: The change was made., content: {application/json: {schema: {$ref: "#/components/schemas/Message"}}}}
        default: *failure
    delete:
      tags: [Events]
      operationId: deleteSearch
      x-role: user
      summary: Delete a saved search
      parameters:
        - *searchName
        - {name: owner, in: query, description: "The owner's user id. Only an admin can delete another person's search.", schema: {type: string}}
      responses:
        200: {description: The change was made., content: {application/json: {schema: {$ref: "#/components/schemas/Message"}}}}
        default: *failure
  /api/storage:
    get:
      tags: [Events]
      operationId: getStorage
      x-role: user
      summary: Get storage usage and retention limits
      responses:
        200: {description: The current values., content: {application/json: {schema: {$ref: "#/components/schemas/Storage"}}}}
        default: *failure
  /api/generate:
    post:
      tags: [Tasks]
      operationId: generate
      x-role: operator
      summary: Generate events
      parameters: [*gatewayHeader, *idempotencyKey]
      requestBody:
        content:
          application/json: {schema: {$ref: "#/components/schemas/Generate"}}
      responses:
        200: {description: The task has started., content: {application/json: {schema: {$ref: "#/components/schemas/Started"}}}}
        default: *failure
  /api/send:
    post:
      tags: [Tasks]
      operationId: sendOne
      x-role: operator
      summary: Send one event and wait for the gateway, without a task
      parameters: [*gatewayHeader]
      requestBody:
        content:
          application/json: {schema: {$ref: "#/components/schemas/Generate"}}
      responses:
        200:
          description: The player has tried to send the event. With any other status, it has not.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [id, type, time, gateway, after, status]
                properties:
                  id: {type: string}
                  type: {type: string}
                  time: *time
                  gateway: {type: string}
                  after: {type: integer, description: The newest seq before the event went out.}
                  status: {type: integer, description: "The gateway's HTTP status, or 0."}
                  failure: {type: string, description: Present if the gateway did not accept the event.}
                  answer: {type: string, description: The start of the response to a failed send.}
                  replies: {$ref: "#/components/schemas/Replies"}
        default: *failure
  /api/replay:
    post:
      tags: [Tasks]
      operationId: replay
      x-role: operator
      summary: Send stored events again
      parameters:
        - *gatewayHeader
        - *idempotencyKey
        - {name: seqs, in: query, description: "The events to send, such as 3,5-9.", schema: {type: string}}
        - *filter
        - *type
        - *source
        - *subject
        - *trace
        - *from
        - *to
        - *last
        - *clock
      requestBody:
        content:
          application/json: {schema: {$ref: "#/components/schemas/Replay"}}
      responses:
        200:
          description: The task has started, or with dry_run, what it would do.
          content:
            application/json:
              schema: {oneOf: [{$ref: "#/components/schemas/Started"}, {$ref: "#/components/schemas/DryRun"}]}
        default: *failure
  /api/gateways:
    get:
      tags: [Tasks]
      operationId: listGateways
      x-role: operator
      summary: List your gateways
      responses:
        200:
          description: The gateways that you can send to, with their credentials masked.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [gateways]
                properties:
                  gateways: {type: array, items: {$ref: "#/components/schemas/Gateway"}}
        default: *failure
  /api/templates:
    get:
      tags: [Tasks]
      operationId: listTemplates
      x-role: operator
      summary: List your templates
      responses:
        200:
          description: Your templates, sorted by name.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [templates]
                properties:
                  templates: {type: array, items: {$ref: "#/components/schemas/Template"}}
        default: *failure
  /api/templates/{name}:
    get:
      tags: [Tasks]
      operationId: getTemplate
      x-role: operator
      summary: Get one template
      parameters: [*name]
      responses:
        200:
          description: A request body for /api/generate. Its numbers and extensions are strings, as typed in the form.
          content: {application/json: {schema: {type: object}}}
        default: *failure
    put:
      tags: [Tasks]
      operationId: saveTemplate
      x-role: operator
      summary: Save a template
      parameters: [*name]
      requestBody:
        content:
          application/json: {schema: {$ref: "#/components/schemas/Generate"}}
      responses:
        200: {description: The change was made., content: {application/json: {schema: {$ref: "#/components/schemas/Message"}}}}
        default: *failure
    delete:
      tags: [Tasks]
      operationId: deleteTemplate
      x-role: operator
      summary: Delete a template
      parameters: [*name]
      responses:
        200: {description: The change was made., content: {application/json: {schema: {$ref: "#/components/schemas/Message"}}}}
        default: *failure
  /stream/task/{id}:
    get:
      tags: [Tasks]
      operationId: followTask
      x-role: operator
      summary: Follow a task
      description: >-
        Only the task's owner and admins can follow it.
      parameters:
        - *id
        - {name: round_trip, in: query, description: "Keep the stream open after the task has finished, until every event that was sent has returned or the counting ends.", schema: {type: boolean, default: false}}
      responses:
        200:
          description: Server-sent events that each contain a Task. The stream closes when the task finishes.
          content:
            text/event-stream: {schema: {type: string}}
        default: *failure
  /api/tasks:
    get:
      tags: [Tasks]
      operationId: listTasks
      x-role: admin
      summary: List everyone's tasks
      responses:
        200:
          description: The unfinished tasks by id, and the finished tasks with the most recent first.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [active_tasks, finished_tasks]
                properties:
                  active_tasks: {type: object, additionalProperties: {$ref: "#/components/schemas/Task"}}
                  finished_tasks: {type: array, items: {$ref: "#/components/schemas/Task"}}
        default: *failure
  /api/task/{id}:
    get:
      tags: [Tasks]
      operationId: getTask
      x-role: admin
      summary: Get one task
      parameters: [*id]
      responses:
        200: {description: The task., content: {application/json: {schema: {$ref: "#/components/schemas/Task"}}}}
        default: *failure
  /api/task/{id}/cancel:
    post:
      tags: [Tasks]
      operationId: cancelTask
      x-role: operator
      summary: Cancel a task
      description: >-
        Admins can cancel any task. The task's owner can cancel it if their limit cancel_own_tasks is true.
      parameters: [*id]
      responses:
        200:
          description: The task has stopped.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [message, task_id]
                properties:
                  message: {type: string}
                  task_id: {type: string}
        default: *failure
  /api/tasks/cancel-all:
    post:
      tags: [Tasks]
      operationId: cancelAllTasks
      x-role: admin
      summary: Cancel every task
      responses:
        200:
          description: The tasks have stopped.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [message, tasks_cancelled]
                properties:
                  message: {type: string}
                  tasks_cancelled: {type: integer}
        default: *failure
  /api/stats:
    get:
      tags: [Admin]
      operationId: getStats
      x-role: admin
      summary: Get statistics
      responses:
        200: {description: The current values., content: {application/json: {schema: {$ref: "#/components/schemas/Stats"}}}}
        default: *failure
  /api/sources:
    get:
      tags: [Admin]
      operationId: listSources
      x-role: admin
      summary: List the brokers' topics that the player reads
      responses:
        200:
          description: The configured sources in their order, and then the added ones by name.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [sources]
                properties:
                  sources: {type: array, items: {$ref: "#/components/schemas/Source"}}
        default: *failure
    post:
      tags: [Admin]
      operationId: addSource
      x-role: admin
      summary: Add a source on all replicas
      description: It waits up to 5 seconds for the source to connect. Repeating a request returns the source that it made.
      requestBody:
        content:
          application/json: {schema: {$ref: "#/components/schemas/SourceRequest"}}
      responses:
        200: {description: The source is stored., content: {application/json: {schema: {$ref: "#/components/schemas/Source"}}}}
        default: *failure
  /api/sources/{name}:
    delete:
      tags: [Admin]
      operationId: removeSource
      x-role: admin
      summary: Remove an added source and its position
      parameters:
        - {name: name, in: path, required: true, description: "The source's name, percent-encoded.", schema: {type: string}}
      responses:
        200: {description: The change was made., content: {application/json: {schema: {$ref: "#/components/schemas/Message"}}}}
        default: *failure
  /api/sources/gateway:
    post:
      tags: [Admin]
      operationId: makeGateway
      x-role: admin
      summary: Add a gateway that connects as a source does
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              type: object
              properties:
                name: {type: string, description: The source's name from /api/sources.}
                topic: {type: string, description: "A topic or a pattern, if not the source's own."}
      responses:
        200: {description: The change was made., content: {application/json: {schema: {$ref: "#/components/schemas/Message"}}}}
        default: *failure
  /api/topics:
    post:
      tags: [Admin]
      operationId: listTopics
      x-role: admin
      summary: List a broker's topics or streams
      description: The URL needs no topic, and nothing is stored. A broker that cannot be asked gives 422 with the reason.
      requestBody:
        content:
          application/json: {schema: {$ref: "#/components/schemas/SourceRequest"}}
      responses:
        200:
          description: The topics by name. MQTT, and NATS without JetStream, have none.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [topics]
                properties:
                  topics:
                    type: array
                    items:
                      type: object
                      additionalProperties: false
                      required: [name, messages]
                      properties:
                        name: {type: string}
                        partitions: {type: integer}
                        subjects: {type: array, items: {type: string}}
                        messages: {type: integer, nullable: true, description: "For Kafka, the number of offsets."}
        default: *failure
  /api/sources/pause:
    post:
      tags: [Admin]
      operationId: pauseSource
      x-role: admin
      summary: Pause a source on all replicas
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              type: object
              properties:
                name: {type: string, description: The source's name from /api/sources.}
      responses:
        200: {description: The change was made., content: {application/json: {schema: {$ref: "#/components/schemas/Message"}}}}
        default: *failure
  /api/sources/resume:
    post:
      tags: [Admin]
      operationId: resumeSource
      x-role: admin
      summary: Resume a source
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              type: object
              properties:
                name: {type: string, description: The source's name from /api/sources.}
      responses:
        200: {description: The change was made., content: {application/json: {schema: {$ref: "#/components/schemas/Message"}}}}
        default: *failure
  /api/sse/stats:
    get:
      tags: [Admin]
      operationId: listConnections
      x-role: admin
      summary: List live connections
      responses:
        200:
          description: The connections to the replica that handles this request.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [total_clients, clients]
                properties:
                  total_clients: {type: integer}
                  clients: {type: array, items: {$ref: "#/components/schemas/Connection"}}
        default: *failure
  /api/sse/disconnect/{id}:
    post:
      tags: [Admin]
      operationId: disconnect
      x-role: admin
      summary: Close a live connection
      parameters: [*id]
      responses:
        200: {description: The change was made., content: {application/json: {schema: {$ref: "#/components/schemas/Message"}}}}
        default: *failure
  /metrics:
    get:
      tags: [Admin]
      operationId: getMetrics
      x-role: admin
      summary: Get Prometheus metrics
      responses:
        200:
          description: The metrics in the Prometheus text format.
          content:
            text/plain: {schema: {type: string}}
        default: *failure
  /api/gauges:
    get:
      tags: [Admin]
      operationId: listGauges
      x-role: admin
      summary: List the searches that are published as Prometheus gauges
      responses:
        200:
          description: The gauges, sorted by name.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [gauges]
                properties:
                  gauges: {type: array, items: {$ref: "#/components/schemas/Gauge"}}
        default: *failure
    post:
      tags: [Admin]
      operationId: publishGauge
      x-role: admin
      summary: Publish a copy of a shared search or flow as a Prometheus gauge
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              type: object
              required: [name]
              properties:
                name: {type: string, description: "The search's name, which the gauge gets too. A gauge of the same search is replaced."}
                owner: {type: string, description: "The user id of the search's owner. By default it is your own."}
      responses:
        200: {description: The change was made., content: {application/json: {schema: {$ref: "#/components/schemas/Message"}}}}
        default: *failure
  /api/gauges/remove:
    post:
      tags: [Admin]
      operationId: removeGauge
      x-role: admin
      summary: Remove a gauge
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              type: object
              required: [name]
              properties:
                name: {type: string}
      responses:
        200: {description: The change was made., content: {application/json: {schema: {$ref: "#/components/schemas/Message"}}}}
        default: *failure
  /api/audit:
    get:
      tags: [Admin]
      operationId: listAudit
      x-role: admin
      summary: Read the audit trail
      parameters: [{name: action, in: query, description: Only entries with this action., schema: {type: string}}, *before, *limit]
      responses:
        200:
          description: One page of entries, newest first.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [entries, next]
                properties:
                  entries: {type: array, items: {$ref: "#/components/schemas/AuditEntry"}}
                  next: {type: integer, nullable: true, description: "The value of before for the next page, or null if there is none."}
        default: *failure
  /api/storage/export:
    get:
      tags: [Admin]
      operationId: exportStorage
      x-role: admin
      summary: Export storage
      responses:
        200:
          description: A zip archive of the events, rejected requests, tasks, templates and audit trail.
          content:
            application/zip: {schema: {type: string, format: binary}}
        default: *failure
  /api/settings/retention:
    post:
      tags: [Admin]
      operationId: saveRetention
      x-role: admin
      summary: Change the retention limits
      description: A limit that is left out keeps its value.
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              type: object
              properties:
                events: {type: integer, description: The maximum number of stored events.}
                bytes: {type: string, description: "The maximum size of the stored events, such as 2GiB. A size under 1 MiB needs a unit."}
                age: {type: string, description: "The maximum age of an event, with a unit, such as 7d. Empty means no limit."}
                dry_run: &retentionDryRun {type: boolean, description: Counts the events that would be removed and changes nothing.}
      responses:
        200: &retentionChange
          description: The change was made, unless this was a dry run.
          content: {application/json: {schema: {$ref: "#/components/schemas/RetentionChange"}}}
        default: *failure
  /api/settings/retention/reset:
    post:
      tags: [Admin]
      operationId: resetRetention
      x-role: admin
      summary: Reset retention to the start-up settings
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              type: object
              properties:
                dry_run: *retentionDryRun
      responses:
        200: *retentionChange
        default: *failure
  /api/settings/gateways:
    post:
      tags: [Admin]
      operationId: addGateway
      x-role: admin
      summary: Add a gateway
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              type: object
              properties:
                url: {type: string}
      responses:
        200: {description: The change was made., content: {application/json: {schema: {$ref: "#/components/schemas/Message"}}}}
        default: *failure
  /api/settings/gateways/remove:
    post:
      tags: [Admin]
      operationId: removeGateway
      x-role: admin
      summary: Remove a gateway
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              type: object
              properties:
                key: {type: string, description: The gateway's key from /api/gateways.}
      responses:
        200: {description: The change was made., content: {application/json: {schema: {$ref: "#/components/schemas/Message"}}}}
        default: *failure
  /api/settings/gateways/reset:
    post:
      tags: [Admin]
      operationId: resetGateways
      x-role: admin
      summary: Reset the gateways to the start-up settings
      responses:
        200: {description: The change was made., content: {application/json: {schema: {$ref: "#/components/schemas/Message"}}}}
        default: *failure
  /api/settings/failure:
    post:
      tags: [Admin]
      operationId: startFailure
      x-role: admin
      summary: Simulate a sink failure
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              type: object
              properties:
                status: {type: integer, minimum: 400, maximum: 599, description: The status to respond with.}
                percent: {type: integer, default: 100, description: The percentage of requests that fail.}
                delay: {type: integer, default: 0, description: Milliseconds to wait before responding.}
                minutes: {type: integer, default: 10, description: How long the simulation lasts.}
      responses:
        200: {description: The change was made., content: {application/json: {schema: {$ref: "#/components/schemas/Message"}}}}
        default: *failure
  /api/settings/failure/reset:
    post:
      tags: [Admin]
      operationId: endFailure
      x-role: admin
      summary: End the simulated failure
      responses:
        200: {description: The change was made., content: {application/json: {schema: {$ref: "#/components/schemas/Message"}}}}
        default: *failure
  /api/users/role:
    post:
      tags: [Admin]
      operationId: changeRole
      x-role: admin
      summary: Assign or remove a role in Keycloak
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              type: object
              properties:
                id: {type: string, description: The user's sub claim.}
                assign: *role
                remove: *role
      responses:
        200: {description: The change was made., content: {application/json: {schema: {$ref: "#/components/schemas/Message"}}}}
        default: *failure
  /api/users/end-logins:
    post:
      tags: [Admin]
      operationId: endLogins
      x-role: admin
      summary: End a user's logins and revoke their tokens
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              type: object
              properties:
                id: {type: string, description: The user's sub claim.}
      responses:
        200: {description: The change was made., content: {application/json: {schema: {$ref: "#/components/schemas/Message"}}}}
        default: *failure
  /health:
    get:
      tags: [Service]
      operationId: getHealth
      x-role: none
      security: []
      summary: Check that the player is running
      responses:
        200:
          description: The player is running. The database is not checked.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [status, timestamp, active_tasks, active_clients, version]
                properties:
                  status: {type: string, enum: [healthy]}
                  timestamp: *time
                  active_tasks: {type: integer}
                  active_clients: {type: integer}
                  version: {type: string}
        default: *failure
  /readyz:
    get:
      tags: [Service]
      operationId: getReadiness
      x-role: none
      security: []
      summary: Check that the database is available
      responses:
        200:
          description: The database responds and its last write succeeded. Otherwise the status is 503.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [status]
                properties:
                  status: {type: string, enum: [ready]}
        default: *failure
  /api/v1/scenario.schema.json:
    get:
      tags: [Service]
      operationId: getScenarioSchema
      x-role: none
      security: []
      summary: Get the JSON Schema of scenario files, for an editor
      responses:
        200: {description: The schema., content: {application/json: {schema: {type: object}}}}
        default: *failure
  /api/auth/info:
    get:
      tags: [Service]
      operationId: getCaller
      x-role: none
      security: []
      summary: Get the caller's identity and role
      responses:
        200: {description: The caller's identity. An invalid token gets 401 instead., content: {application/json: {schema: {$ref: "#/components/schemas/Caller"}}}}
        default: *failure
  /api/auth/provider:
    get:
      tags: [Service]
      operationId: getProvider
      x-role: none
      security: []
      summary: Get the identity provider that issues tokens for this player
      responses:
        200:
          description: What a program needs to ask the provider for a token.
          content:
            application/json:
              schema:
                type: object
                required: [issuer, client_id, scopes]
                properties:
                  issuer: {type: string, description: Empty if login is off.}
                  client_id: {type: string, description: The player's own client. Empty if it has none.}
                  scopes: {type: array, items: {type: string}}
                  built_in: {type: boolean, description: "Present under demo and dev, whose accounts have no password."}
        default: *failure
  /auth/backchannel-logout:
    post:
      tags: [Service]
      operationId: backChannelLogout
      x-role: none
      security: []
      summary: Receive a logout from the identity provider
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              type: object
              properties:
                logout_token: {type: string}
      responses:
        200: {description: The logins have ended.}
        default: *failure
  /api/v1/oas.json:
    get:
      tags: [Service]
      operationId: getDescription
      x-role: none
      security: []
      summary: Get this OpenAPI description
      responses:
        200: {description: An OpenAPI 3.0 document., content: {application/json: {schema: {type: object}}}}
        default: *failure

components:
  securitySchemes:
    bearer: {type: http, scheme: bearer, bearerFormat: JWT}
  schemas:
    Event:
      type: object
      description: A CloudEvent in the JSON format, as it was sent. An event with warnings may violate the specification.
      required: [specversion, id, source, type]
      properties:
        specversion: {}
        id: {}
        source: {}
        type: {}
        data: {nullable: true, description: "The data, if it is JSON or text. Text is a string."}
        data_base64: {nullable: true, description: Any other data in Base64.}
    Record:
      type: object
      description: A stored event, with what the player knows about it.
      additionalProperties: false
      required: [seq, received_at, event, warnings, mode, duplicate]
      properties:
        seq: {type: integer, description: "The sequence number, which increases by one for each stored event."}
        received_at: *time
        event: {$ref: "#/components/schemas/Event"}
        warnings: {type: array, items: {type: string}}
        mode: {type: string, enum: [structured, binary, batch, import]}
        duplicate: {type: boolean, description: "True if an earlier event with the same source and id is still stored."}
        origin: {$ref: "#/components/schemas/Origin"}
        headers:
          type: array
          description: The headers of a broker's message, in order. It is absent for a caller who has a masked limit.
          items:
            type: object
            additionalProperties: false
            required: [name, value]
            properties:
              name: {type: string}
              value: {description: "A string, or null."}
              is_base64: {type: boolean, description: "True for a value that is not UTF-8."}
              is_masked: {type: boolean, description: "True if a possible credential was replaced. A replay leaves the header out."}
        decoded:
          type: object
          description: What a schema has made of Avro, Protobuf or framed JSON. It has either data or error.
          required: [format, schema]
          properties:
            format: {type: string, description: "avro, protobuf or json. It is empty if that is not known."}
            schema: {type: string, description: The name of the record or message.}
            data: {description: The data as JSON.}
            error: {type: string, description: Why the data could not be decoded.}
            pending: {type: boolean, description: True if the player tries again by itself.}
        violations:
          type: array
          description: Where the data broke its schema when the event arrived. It is absent if there are none.
          items:
            type: object
            additionalProperties: false
            required: [path]
            properties:
              path: {type: string, description: A JSON Pointer into the data.}
              message: {type: string, description: It is absent for a caller who has a masked limit.}
        masked:
          type: array
          items: {type: string}
          description: The fields whose values read *** because of the caller's masked limit. It is absent if there are none.
    Deleted:
      type: object
      additionalProperties: false
      required: [deleted]
      properties:
        deleted: {type: integer}
        spared: {type: integer, description: "The matches that were kept because a negated term could not read their data, if any."}
        unreadable: *unreadable
        undecoded: *undecoded
    Origin:
      type: object
      description: Where in a broker an event was read. An event from the sink has none.
      additionalProperties: false
      required: [name, topic]
      properties:
        name: {type: string, description: The source's name.}
        topic: {type: string}
        partition: {type: integer}
        offset: {type: integer, description: "Kafka's offset, or the sequence number in a JetStream stream."}
        key: {type: string}
        key_is_base64: {type: boolean, description: "True for a key that is not UTF-8."}
        imported: {type: boolean, description: True if the origin comes from an imported file of records.}
    SourceRequest:
      type: object
      description: The keys of a source in the policy file, without variables and without those that end in _file.
      required: [url]
      properties:
        url: {type: string, example: "kafka://127.0.0.1:9092/orders"}
        name: {type: string}
        from: {type: string, description: "latest, earliest, a time, or a duration before now such as 30m."}
        until: {type: string, description: "When the source is removed: a time, or a duration such as 4h."}
        wrap: {type: boolean}
        like: {type: string, description: "A source or gateway at the same broker, whose credentials are used."}
        username: {type: string}
        password: {type: string}
        mechanism: {type: string}
        oauth: {type: object, description: "token_url, client_id and client_secret, and optionally scope, audience, extensions and ca."}
        client_id: {type: string}
        registry: {type: object, description: "A schema registry: url, and optionally username and password or token, and ca."}
        nkey_seed: {type: string}
        creds: {type: string}
        tls: {type: boolean}
        ca: {type: string}
        cert: {type: string}
        key: {type: string}
    Source:
      type: object
      additionalProperties: false
      required: [name, url, state, error, received, rejected, lag, gaps, removable, until]
      properties:
        removable: {type: boolean, description: False for a source from the settings or the policy.}
        until: {type: string, format: date-time, nullable: true, description: When the source ends.}
        name: {type: string}
        url: {type: string, description: The URL with its credentials masked.}
        state: {type: string, enum: [connecting, running, paused, failing]}
        error: {type: string, description: "Why the source is failing, or empty."}
        received: {type: integer, description: "Events stored since the source was first used, by all replicas."}
        rejected: {type: integer}
        lag: {type: integer, nullable: true, description: "Messages that are not read yet, or null if that is unknown."}
        gaps:
          type: array
          description: The latest cases in which messages were lost before they could be read, newest first.
          items:
            type: object
            additionalProperties: false
            required: [found_at, description]
            properties:
              found_at: *time
              description: {type: string}
    Bucket:
      type: object
      additionalProperties: false
      required: [start, count]
      properties:
        start: *time
        count: {type: integer}
        counts: {type: object, additionalProperties: {type: integer}, description: "With by, the number of events that have each value."}
    Rejection:
      type: object
      additionalProperties: false
      required: [id, received_at, status, reason, hint, source, type, times, body_cut]
      properties:
        id: {type: integer}
        source: {type: string, description: Empty if the request names none.}
        type: {type: string, description: Empty if the request names none.}
        times: {type: integer, description: How often the same request came. The time is that of the latest.}
        body_cut: {type: boolean, description: "Whether some or all of the body was not stored, so that a search can miss it."}
        received_at: *time
        status: {type: integer}
        reason: {type: string}
        hint: {type: string}
    ValueCount:
      type: object
      additionalProperties: false
      required: [value, count]
      properties:
        value: {type: string}
        count: {type: integer}
    Field:
      type: object
      additionalProperties: false
      required: [name, count, kinds]
      properties:
        name: {type: string, description: "The field as a filter names it."}
        count: {type: integer, description: "The number of events that have the field."}
        kinds: {type: array, items: {type: string, enum: [string, number, boolean, "null", object, array]}}
    Storage:
      type: object
      additionalProperties: false
      required: [events, bytes, disk_bytes, max_events, max_bytes, max_age_seconds, oldest, hidden, has_schemas]
      properties:
        events: {type: integer}
        bytes: {type: integer, nullable: true, description: "Both sizes are null for a caller with a visible or masked limit."}
        disk_bytes: {type: integer, nullable: true, description: "The space that the database takes on disk."}
        max_events: {type: integer}
        max_bytes: {type: integer}
        max_age_seconds: {type: number, nullable: true}
        oldest: {type: string, format: date-time, nullable: true}
        hidden: {type: integer, description: "The number of events that Clear Storage hides in this browser."}
        has_schemas: {type: boolean, description: "Whether arriving events are checked against any schema."}
        sources_down: {type: integer, description: "The number of sources that are not being read."}
        source_gap_at: {type: string, format: date-time, nullable: true, description: "When any source last found a gap."}
        rejected_at: {type: string, format: date-time, nullable: true, description: "When a message was last rejected, other than with 429 or 5xx."}
    Generate:
      type: object
      description: event_source and event_type are required unless they are randomized.
      additionalProperties: false
      properties:
        event_gateway: {type: string, description: "The gateway's URL, or its name or key from /api/gateways."}
        mode: {type: string, enum: [structured, binary, batch], default: structured}
        batch_size: {type: integer, minimum: 1, maximum: 10000, default: 100}
        on_error: {type: string, enum: [stop, continue], default: stop}
        retries: {type: integer, minimum: 0, maximum: 10, default: 0}
        event_source: {type: string}
        event_type: {type: string}
        event_subject: {type: string}
        randomize_source: {type: boolean, default: false}
        randomize_type: {type: boolean, default: false}
        randomize_subject: {type: boolean, default: false}
        event_data: {description: "The data, as a string or as a JSON object or array."}
        extensions: {type: object, description: "Extension attributes. Values can be strings, booleans or 32-bit integers."}
        dataschema: {type: string}
        datacontenttype: {type: string, default: application/json}
        key: {type: string, description: "The key of a Kafka record. The default is the extension partitionkey."}
        key_is_base64: {type: boolean, default: false}
        key_schema_id: {type: string, description: "The Kafka header __key_schema_id, in Base64. It is sent with the key."}
        data_is_base64: {type: boolean, default: false}
        encode: {type: string, description: "Encodes the JSON data with a registry's subject, or with a type or message of API_SCHEMAS. The mode is then binary by default."}
        keep_replies: {type: boolean, description: "Store the events in the gateway's 2xx responses. The default is true only under the command dev."}
        template: {type: boolean, default: false, description: "Fill in placeholders such as {{uuid}}."}
        iterations: {type: integer, minimum: 1, default: 1}
        delay: {type: integer, minimum: 0, maximum: 3600000, default: 100, description: "Milliseconds between requests."}
        rate: {type: number, description: "Events per second. Use it instead of delay."}
        concurrency: {type: integer, minimum: 1, maximum: 256, default: 1}
    Replay:
      type: object
      description: Choose the events with seqs or with a filter. If you give neither, every event is sent.
      additionalProperties: false
      properties:
        event_gateway: {type: string, description: "The gateway's URL, or its name or key from /api/gateways."}
        mode: {type: string, enum: [original, structured, binary, batch], default: original}
        batch_size: {type: integer, minimum: 1, maximum: 10000, default: 100}
        on_error: {type: string, enum: [stop, continue], default: stop}
        retries: {type: integer, minimum: 0, maximum: 10, default: 0}
        seqs: {type: array, items: {type: integer}}
        filter: {type: string}
        type: {type: string}
        source: {type: string}
        subject: {type: string}
        trace: {type: string}
        from: {type: string}
        to: {type: string}
        last: {type: string}
        clock: {type: string, enum: [arrival, event]}
        speed: {type: number, default: 0, description: "0 sends without pauses, 1 keeps the gaps between the events' own times, and 10 is ten times faster. With clock set to arrival, it keeps the gaps between arrivals."}
        new_ids: {type: boolean, default: false, description: "Give the events new ids and set playertask, so that round trips are counted."}
        rate: {type: number, description: "Events per second. It cannot be combined with speed."}
        concurrency: {type: integer, minimum: 1, maximum: 256, default: 1, description: "Sends at once. Each key stays in order."}
        set:
          type: object
          description: New values for data.<path>, attributes, ext.<name>, header.<name> and origin.key.
          example: {data.currency: EUR}
        remove: {type: array, items: {type: string}, example: [header.error]}
        topic_from: {type: string, description: "The field that has each event's topic, which must match the gateway's pattern."}
        dry_run: {type: boolean, default: false, description: "Send nothing, and say what would be sent."}
    DryRun:
      type: object
      additionalProperties: false
      required: [count, failed, topics, samples, failures, not_carried]
      properties:
        count: {type: integer, description: The number of events that were chosen.}
        failed: {type: integer, description: How many of them could not be sent.}
        topics: {type: object, additionalProperties: {type: integer}, description: "Counts the others by topic. It is empty for HTTP."}
        samples:
          type: array
          description: The first five events.
          items:
            type: object
            additionalProperties: false
            required: [seq, changes]
            properties:
              seq: {type: integer}
              topic: {type: string}
              error: {type: string}
              changes:
                type: array
                items: {type: object, description: "field, and its values before and after. An absent value is left out."}
        failures: {type: array, description: "The first ten failures.", items: {$ref: "#/components/schemas/Failure"}}
        not_carried: {type: array, items: {type: string}, description: "The parts of the messages that would be left out, and why."}
        undecoded: *undecoded
    Started:
      type: object
      additionalProperties: false
      required: [status, message, task_id]
      properties:
        status: {type: string, enum: [success]}
        message: {type: string}
        task_id: {type: string}
        undecoded: *undecoded
    Task:
      type: object
      additionalProperties: false
      required: [id, kind, status, progress, error, owner, owner_id, gateway, gateway_name, event_type, total, sent,
        failed, retries, rate, latency_ms, service_ms, behind_ms, notice, status_codes, failures, round_trip,
        started_at]
      properties:
        id: {type: string}
        kind: {type: string, enum: [generate, replay]}
        status: {type: string, enum: [Pending, Running, Completed, Failed, Cancelled]}
        progress: {type: integer, minimum: 0, maximum: 100}
        error: {type: string, nullable: true}
        owner: {type: string}
        owner_id: {type: string}
        cancel_own_tasks: {type: boolean}
        owner_limits: {type: string, description: "Identifies the limits visible and masked that the owner had at the start, if any."}
        gateway: {type: string}
        gateway_name: {type: string}
        event_type: {type: string}
        total: {type: integer}
        sent: {type: integer, description: "The number of events that got a 2xx response, or that a broker acknowledged."}
        failed: {type: integer}
        retries: {type: integer, description: "The number of repeated attempts."}
        rate: {type: number, description: "Events per second."}
        latency_ms: {$ref: "#/components/schemas/Latency"}
        service_ms: {$ref: "#/components/schemas/Latency"}
        behind_ms: {type: number, description: "The longest time that a request was sent behind schedule."}
        not_carried: {type: array, items: {type: string}, description: "The parts of the messages that a replay left out, and why."}
        notice: {type: string, description: "Explains why the task is slower than requested."}
        status_codes: {type: object, description: "The number of responses with each HTTP status.", additionalProperties: {type: integer}}
        failures: {type: array, description: "The first ten failures.", items: {$ref: "#/components/schemas/Failure"}}
        responses_removed: {type: boolean, description: "Present if the failures have lost their details, because events were deleted or have expired."}
        round_trip: {$ref: "#/components/schemas/RoundTrip"}
        started_at: *time
        finished_at: *time
        cancelled_by: {type: string}
        replies: {$ref: "#/components/schemas/Replies"}
        exchange:
          type: object
          description: The first 4 KiB of the event and of its 2xx response, for a task that generates one event.
          properties: {event: {type: string}, answer: {type: string}}
        waiting_seconds: {type: integer, description: "Present while the gateway has not answered for a second or more."}
        counts_are_minimums: {type: boolean, description: "Present after a crash, when more may have been sent than was counted."}
    Replies:
      type: object
      description: Present if keep_replies is on and the gateway answered with events.
      additionalProperties: false
      required: [kept]
      properties:
        kept: {type: integer}
        seqs: {type: array, description: A task lists the first ten., items: {type: integer}}
        lost: {type: integer, description: The number of responses whose events were not kept.}
        reason: {type: string}
    Latency:
      type: object
      description: >-
        Percentiles in milliseconds. A task's latency_ms is measured from each request's scheduled time, and its
        service_ms from the time that each attempt was sent.
      additionalProperties: false
      required: [p50, p75, p90, p99, p999, max]
      properties:
        p50: {type: number}
        p75: {type: number}
        p90: {type: number}
        p99: {type: number}
        p999: {type: number}
        max: {type: number}
    Failure:
      type: object
      additionalProperties: false
      required: [event, status, cause, answer]
      properties:
        event: {type: integer, description: "The event's number within the task, starting at 1. It is not a seq."}
        seq: {type: integer, description: The seq of a replayed event.}
        status: {type: integer, description: "The HTTP status, or 0 if there was no response."}
        cause: {type: string}
        answer: {type: string, description: "The start of the response body."}
    RoundTrip:
      type: object
      description: Counts the task's events that came back, at the sink or from a source.
      additionalProperties: false
      required: [tracked, returned, missing, duplicates, latency_ms]
      properties:
        tracked: {type: boolean, description: "False for a replay that keeps the original ids, whose events cannot be counted."}
        returned: {type: integer}
        missing: {type: integer}
        duplicates: {type: integer}
        latency_ms: {$ref: "#/components/schemas/Latency"}
        note: {type: string, description: "Explains missing events that reached the sink in a form that could not be counted."}
        note_seq: {type: integer, description: "The seq of the first event that the note is about."}
        counting_until: *time
    Gateway:
      type: object
      additionalProperties: false
      required: [key, name, url]
      properties:
        key: {type: string}
        name: {type: string}
        url: {type: string}
    Group:
      type: object
      additionalProperties: false
      required: [by, values]
      properties:
        by: {type: array, description: "The values as text. Null stands for events without the field.", items: {type: string, nullable: true}}
        values: {type: array, description: "The measures. One is null if the group has no numbers for it.", items: {type: number, nullable: true}}
    Seconds:
      type: object
      nullable: true
      description: The time from the event before. It is null for the first step, and for one that no key reached.
      additionalProperties: false
      required: [p50, p95, max]
      properties:
        p50: {type: number}
        p95: {type: number}
        max: {type: number}
    FlowCounts:
      type: object
      additionalProperties: false
      required: [reached, missing, waiting]
      properties:
        reached: {type: integer}
        missing: {type: integer, description: "The keys that reached the step before but not this one, and whose time has run out."}
        waiting: {type: integer, description: "Those whose time has not run out."}
    FlowStep:
      type: object
      additionalProperties: false
      required: [reached, missing, waiting, too_early, too_late, seconds]
      properties:
        reached: {type: integer}
        missing: {type: integer, description: "The keys that reached the step before but not this one, and whose time has run out."}
        waiting: {type: integer, description: "Those whose time has not run out."}
        too_early: {type: integer, description: "The missing keys that have the event before the previous step."}
        too_late: {type: integer, description: "The missing keys that have the event after their time ran out."}
        seconds: {$ref: "#/components/schemas/Seconds"}
    FlowSplit:
      type: object
      additionalProperties: false
      required: [value, steps]
      properties:
        value: {type: string, description: "It is empty for events without the field."}
        steps: {type: array, items: {$ref: "#/components/schemas/FlowCounts"}}
    FlowKey:
      type: object
      additionalProperties: false
      required: [key, seq, time]
      properties:
        key: {type: string}
        seq: {type: integer, description: "The event of the step before, or with reached that of the step itself."}
        time: {type: string, format: date-time, description: "That event's own time."}
    FlowNode:
      type: object
      additionalProperties: false
      required: [name, count, starts, ends]
      properties:
        name: {type: string}
        count: {type: integer}
        starts: {type: integer, description: "The keys that start here."}
        ends: {type: integer, description: "The keys that end here."}
    FlowEdge:
      type: object
      additionalProperties: false
      required: [from, to, count, seconds]
      properties:
        from: {type: string}
        to: {type: string}
        count: {type: integer}
        seconds: {$ref: "#/components/schemas/Seconds"}
    Gauge:
      type: object
      additionalProperties: false
      required: [name, is_flow, published_by, published_at]
      properties:
        name: {type: string}
        is_flow: {type: boolean, description: "It gives the missing keys of each step, and not a count of events."}
        published_by: {type: string}
        published_at: {type: string, format: date-time}
    SearchRequest:
      type: object
      additionalProperties: false
      properties:
        filter: {type: string, description: A search in the filter language.}
        from: {type: string, description: An RFC 3339 time.}
        to: {type: string, description: An RFC 3339 time.}
        last: {type: string, description: "A duration before now, such as 5m."}
        clock: {type: string, enum: [arrival, event]}
        page: {type: string, enum: [timeline, flows], description: "The page that the search opens, if it is not the list."}
        stack: {type: string, description: "The timeline's field to stack by."}
        measure: {type: string}
        bucket: {type: string}
        key: {type: string, description: "The key of a flow."}
        steps: {type: array, items: {type: string}}
        within: {type: string}
        split: {type: string}
        by: {type: string, enum: [type, source]}
        detail: {type: string, description: "How much of the map is drawn: more or all."}
        columns: {type: array, items: {type: string}, description: "The list's columns, as field names."}
        shared: {type: boolean, description: "Whether everyone sees the search. Sharing needs the operator role. If it is left out, a search stays as it was, and a new one is private."}
    SavedSearch:
      type: object
      additionalProperties: false
      required: [name, owner, owner_name, filter, from, to, last, columns, shared, saved_at]
      properties:
        name: {type: string}
        owner: {type: string, description: The owner's user id.}
        owner_name: {type: string}
        filter: {type: string}
        from: {type: string}
        to: {type: string}
        last: {type: string}
        clock: {type: string, enum: [arrival, event]}
        page: {type: string, enum: [timeline, flows]}
        stack: {type: string}
        measure: {type: string}
        bucket: {type: string}
        key: {type: string}
        steps: {type: array, items: {type: string}}
        within: {type: string}
        split: {type: string}
        by: {type: string, enum: [type, source]}
        detail: {type: string}
        columns: {type: array, items: {type: string}}
        shared: {type: boolean}
        saved_at: *time
    Template:
      type: object
      additionalProperties: false
      required: [owner_id, name, saved_at, bytes]
      properties:
        owner_id: {type: string}
        name: {type: string}
        saved_at: *time
        bytes: {type: integer}
    Stats:
      type: object
      description: The counts since start-up, the connections and the memory refer to the replica that handles the request.
      additionalProperties: false
      required: [version, started_at, events_per_second, events_received, requests_rejected, events, bytes,
        unindexed_events, database_bytes, active_tasks, task_events_sent, task_events_failed, active_clients,
        memory_bytes, goroutines, erasure]
      properties:
        unreadable: {type: integer, description: The number of events that damage to the store has made unreadable.}
        unreadable_seqs:
          type: array
          description: Their seqs, by which they can be deleted.
          items: {type: object, additionalProperties: false, properties: {first: {type: integer}, last: {type: integer}}}
        version: {type: string}
        started_at: *time
        events_per_second: {type: number}
        events_received: {type: integer}
        requests_rejected: {type: integer}
        events: {type: integer}
        bytes: {type: integer, nullable: true, description: "Both sizes are null for a caller with a visible or masked limit."}
        unindexed_events: {type: integer}
        database_bytes: {type: integer, nullable: true}
        active_tasks: {type: integer}
        task_events_sent: {type: integer}
        task_events_failed: {type: integer}
        active_clients: {type: integer}
        memory_bytes: {type: integer}
        goroutines: {type: integer}
        erasure:
          type: object
          description: Whether what has been deleted or has expired is gone from the database.
          additionalProperties: false
          required: [state]
          properties:
            state: {type: string, enum: [done, pending, waiting, failed]}
            reason: {type: string, description: Why it is waiting or has failed.}
            since: *time
    RetentionChange:
      type: object
      additionalProperties: false
      required: [message, removed]
      properties:
        message: {type: string}
        removed: {type: integer, description: "The events beyond the new limits, among those that the caller's limits let them see."}
    Connection:
      type: object
      additionalProperties: false
      required: [client_id, user, path, address, since, lag]
      properties:
        client_id: {type: string}
        user: {type: string}
        path: {type: string}
        address: {type: string}
        since: *time
        lag: {type: integer, description: "The number of events that the connection has not processed yet."}
    AuditEntry:
      type: object
      additionalProperties: false
      required: [id, at, who, who_id, address, action, detail]
      properties:
        id: {type: integer}
        at: *time
        who: {type: string}
        who_id: {type: string}
        address: {type: string}
        action: {type: string, enum: [login, logout, denial, task, cancel, export, import, change, delete]}
        detail: {type: string}
    Caller:
      type: object
      additionalProperties: false
      required: [authenticated, role, user]
      properties:
        authenticated: {type: boolean}
        visible: {type: string, description: "The caller's visible limit, if there is one."}
        masked: {type: array, description: The fields that are masked for the caller., items: {type: string}}
        role: {type: string, nullable: true}
        user:
          type: object
          nullable: true
          description: An object with user_id, username, email, full_name, roles and groups.
          required: [user_id, username, email, full_name, roles, groups]
    Message:
      type: object
      additionalProperties: false
      required: [message]
      properties:
        message: {type: string}
    Error:
      type: object
      additionalProperties: false
      required: [detail]
      properties:
        detail: {type: string, description: What went wrong.}
        hint: {type: string, description: "How to fix it, if the mistake is a common one."}
        errors: {type: array, description: "The invalid fields, in a 422 response.", items: {$ref: "#/components/schemas/FieldError"}}
    FieldError:
      type: object
      additionalProperties: false
      required: [field, message]
      properties:
        field: {type: string}
        message: {type: string}
