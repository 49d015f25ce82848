gateways:
  - name: Shop
    url: http://127.0.0.1:3000
