# yaml-language-server: $schema=../../../internal/scenario/scenario.schema.json
name: A paid order is shipped
vars: {order: "{{uuid}}"}
about: data.order_id:{{order}}
within: 5s
mocks:
  - when: type:payment.requested
    send: {to: Shop, type: payment.captured, data: {order_id: "{{event.data.order_id}}", amount: "{{event.data.amount}}"}}
steps:
  - send: {to: Shop, type: order.placed, data: {order_id: "{{order}}"}}
  - expect: type:payment.requested
    save: {amount: data.amount}
  - expect: type:order.paid data.amount:{{amount}}
  - expect: [type:parcel.shipped, type:invoice.issued]
never: [type:order.cancelled]
