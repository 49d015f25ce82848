"""Loads a file of orders into DuckDB. Then reads the name of a question from each line, and prints its time and its rows."""

import json
import sys
import time

import duckdb


def next_step(name, previous, kind):
    return f"""{name} AS (
        SELECT order_id, began, p.micros AS since, min(e.micros) AS micros
        FROM {previous} p JOIN events e USING (order_id)
        WHERE e.type = 'com.shop.{kind}' AND e.micros >= p.micros AND e.micros <= began + 600000000
        GROUP BY order_id, began, p.micros)"""


CAPTURED = "FROM events WHERE type = 'com.shop.payment.captured'"
GAP = "quantile_disc(micros - since, {}) / 1e6"

QUESTIONS = {
    "sum by tenant": f"SELECT tenant, count(*) AS n, sum(amount) {CAPTURED} GROUP BY tenant ORDER BY n DESC, tenant",
    "p95 by type": "SELECT type, count(*) AS n, quantile_disc(amount, 0.95) FROM events GROUP BY type ORDER BY n DESC, type",
    "distinct orders": "SELECT count(DISTINCT order_id) FROM events",
    "timeline by own time": f"SELECT micros // 600000000 * 600 AS bucket, count(*) {CAPTURED} GROUP BY bucket ORDER BY bucket",
    "flow": f"""
        WITH placed AS (
          SELECT order_id, min(micros) AS began, began AS micros FROM events WHERE type = 'com.shop.order.placed' GROUP BY order_id),
        {next_step("paid", "placed", "payment.captured")}, {next_step("shipped", "paid", "parcel.shipped")}
        SELECT count(*) AS n, 0 FROM placed
        UNION ALL SELECT count(*), {GAP.format(0.95)} FROM paid
        UNION ALL SELECT count(*), {GAP.format(0.95)} FROM shipped ORDER BY n DESC""",
    "map": f"""
        WITH pairs AS (
          SELECT lag(type) OVER history AS earlier, type, lag(micros) OVER history AS since, micros FROM events WHERE is_first
          WINDOW history AS (PARTITION BY order_id ORDER BY micros, seq))
        SELECT earlier, type, count(*) AS n, {GAP.format(0.5)} FROM pairs WHERE earlier IS NOT NULL
        GROUP BY earlier, type ORDER BY n DESC, earlier, type""",
}

events_file, database_file = sys.argv[1:]
with duckdb.connect(database_file, config={"autoinstall_known_extensions": False}) as database:
    database.execute("SET enable_progress_bar = false")
    database.execute(
        """CREATE TABLE events AS
        WITH numbered AS (SELECT row_number() OVER () AS seq, * FROM read_json(?, columns = {
          id: 'TEXT', source: 'TEXT', type: 'TEXT', time: 'TEXT', tenant: 'TEXT', data: 'STRUCT(order_id TEXT, amount DOUBLE)'}))
        SELECT seq, type, tenant, data.order_id, data.amount, epoch_us(CAST(time AS TIMESTAMPTZ)) AS micros,
          seq = min(seq) OVER (PARTITION BY source, id) AS is_first
        FROM numbered ORDER BY seq""",
        [events_file],
    )
    database.execute("CHECKPOINT")
    for line in sys.stdin:
        started = time.perf_counter()
        rows = database.execute(QUESTIONS[line.strip()]).fetchall()
        print(json.dumps({"milliseconds": 1000 * (time.perf_counter() - started), "rows": rows}), flush=True)
