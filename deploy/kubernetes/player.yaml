# Runs two replicas on PostgreSQL. Before you apply this file, set the image and the URLs, and create the secret:
#   kubectl create secret generic cloudevent-player \
#     --from-literal=API_DATABASE_URL=postgres://… --from-literal=API_SESSION_SECRET="$(openssl rand -hex 32)" \
#     --from-literal=API_SINK_TOKEN="$(openssl rand -hex 32)"
apiVersion: apps/v1
kind: Deployment
metadata:
  name: cloudevent-player
spec:
  replicas: 2
  selector:
    matchLabels: {app: cloudevent-player}
  template:
    metadata:
      labels: {app: cloudevent-player}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: player
          image: cloudevent-player:dev
          ports:
            - {name: http, containerPort: 8080}
            - {name: metrics, containerPort: 9090}
          env:
            - {name: API_PUBLIC_URL, value: "https://player.example.com"}
            - {name: API_AUTH_ISSUER, value: "https://keycloak.example.com/realms/events-player"}
            - {name: API_OAUTH_CLIENT_ID, value: cloudevent-player}
            - {name: API_TRUSTED_PROXIES, value: 10.0.0.0/8}
            - {name: API_METRICS_LISTEN, value: ":9090"}
            - {name: API_LOG_FORMAT, value: json}
          envFrom:
            - secretRef: {name: cloudevent-player}
          startupProbe:
            httpGet: {path: /health, port: http}
            periodSeconds: 2
            failureThreshold: 300 # An upgrade may convert the store.
          # /health does not check the database, because restarting the pod would not fix a database outage.
          livenessProbe:
            httpGet: {path: /health, port: http}
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 3
          lifecycle:
            # Wait before stopping, because requests are still routed to a pod for a moment after it starts terminating.
            preStop:
              sleep: {seconds: 5}
          resources:
            requests: {cpu: 100m, memory: 256Mi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: tmp
          emptyDir: {sizeLimit: 1Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: cloudevent-player
spec:
  selector: {app: cloudevent-player}
  ports:
    - {name: http, port: 80, targetPort: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: cloudevent-player
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: cloudevent-player}
