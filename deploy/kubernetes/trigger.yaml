# Sends every event of the Knative broker "default" to the player.
# Replace SINK_TOKEN with the value of API_SINK_TOKEN in the secret that player.yaml describes.
apiVersion: eventing.knative.dev/v1
kind: Trigger
metadata:
  name: cloudevent-player
spec:
  broker: default
  subscriber:
    ref: {apiVersion: v1, kind: Service, name: cloudevent-player}
    uri: /events/pub?access_token=SINK_TOKEN
  # Retry, because the player responds with 429 or 503 when it cannot store an event.
  delivery:
    retry: 5
    backoffPolicy: exponential
    backoffDelay: PT1S
