# Runs the player with Keycloak and PostgreSQL, reachable only from localhost:
#   docker compose -f deploy/compose.yaml up --build
# Open http://127.0.0.1:8080 and sign in as user, operator or admin, with the user name as the password.
# All secrets in this file are samples.
name: cloudevent-player

services:
  player:
    build: {context: .., dockerfile: deploy/Dockerfile}
    ports: ["127.0.0.1:8080:8080"]
    environment:
      API_PUBLIC_URL: http://127.0.0.1:8080
      API_DATABASE_URL: postgres://player:sample-only-change-me@postgres/player?sslmode=disable
      API_SESSION_SECRET: sample-only-change-me
      # Producers send this as a bearer token.
      API_SINK_TOKEN: sample-only-sink-token
      API_OAUTH_SERVER_URL: http://127.0.0.1:8180
      API_OAUTH_SERVER_URL_BACKEND: http://keycloak:8080
      API_OAUTH_CLIENT_ID: cloudevent-player
      API_KEYCLOAK_ADMIN_CLIENT_ID: cloudevent-player-admin
      API_KEYCLOAK_ADMIN_CLIENT_SECRET: sample-only-change-me
    depends_on:
      postgres: {condition: service_healthy}
    restart: unless-stopped
    stop_grace_period: 15s

  keycloak:
    image: keycloak/keycloak:26.7.3
    command: [start-dev, --import-realm, "--hostname=http://127.0.0.1:8180"]
    ports: ["127.0.0.1:8180:8080"]
    environment:
      KC_BOOTSTRAP_ADMIN_USERNAME: admin
      KC_BOOTSTRAP_ADMIN_PASSWORD: admin
      PLAYER_BACKEND_URL: http://player:8080
    volumes: ["./keycloak/events-player-realm.json:/opt/keycloak/data/import/events-player-realm.json:ro"]

  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: player
      POSTGRES_PASSWORD: sample-only-change-me
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=player]
      interval: 2s
      retries: 30

volumes:
  postgres:
