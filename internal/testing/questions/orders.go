package questions

// OfOrders is a question about the events of corpus.Orders.
type OfOrders struct{ Name, Path string }

// AboutOrders returns the questions of an incident.
func AboutOrders() []OfOrders {
	const captured = "type=com.shop.payment.captured"
	return []OfOrders{
		{"sum by tenant", "/api/aggregate?by=ext.tenant&measure=count&measure=sum:data.amount&" + captured},
		{"p95 by type", "/api/aggregate?by=type&measure=count&measure=p95:data.amount"},
		{"distinct orders", "/api/aggregate?measure=distinct:data.order_id"},
		{"timeline by own time", "/api/timeline?clock=event&bucket=10m&" + captured},
		{"flow", "/api/flow?key=data.order_id&within=10m&step=type:com.shop.order.placed&step=type:com.shop.payment.captured" +
			"&step=type:com.shop.parcel.shipped"},
		{"map", "/api/flow/map?key=data.order_id"},
	}
}
