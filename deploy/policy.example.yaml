# An example policy file. Set API_POLICY_FILE to use it. docs/policy.md explains every key.
roles:
  user: {retention_seconds: 86400}
  operator: {max_iterations: 10000, rate_limit: 6000, cancel_own_tasks: true}
groups:
  /qa: {allowed_gateways: ["http://staging:8080/events"], max_stored_bytes: 500MiB}
users:
  load-bot: {max_iterations: 10000000, rate_limit: unlimited}
gateways:
  - name: Staging broker
    url: https://broker.example.com/events
    headers: {Authorization: "Bearer ${STAGING_TOKEN}"}
# To trust the tokens of your own CI jobs, as docs/tokens.md explains. This needs an identity provider.
# issuers:
#   - issuer: https://token.actions.githubusercontent.com
#     audience: https://player.example.com
#     subjects: ["repo:acme/shop:*"]
#     role: operator
#     max_iterations: 1000
