"""Writes or reads Avro, Protobuf and JSON with Confluent's serializers: registry_peer.py write|read BROKER REGISTRY TOPIC."""

import json
import sys
from datetime import date
from decimal import Decimal

from confluent_kafka import Consumer, Producer, TopicPartition
from confluent_kafka.schema_registry import SchemaRegistryClient, header_schema_id_serializer, record_subject_name_strategy
from confluent_kafka.schema_registry.avro import AvroDeserializer, AvroSerializer
from confluent_kafka.schema_registry.json_schema import JSONDeserializer, JSONSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufDeserializer, ProtobufSerializer
from confluent_kafka.serialization import MessageField, SerializationContext
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory, text_format

AVRO = """{"type": "record", "name": "Order", "fields": [
    {"name": "amount", "type": {"type": "bytes", "logicalType": "decimal", "precision": 9, "scale": 2}},
    {"name": "day", "type": ["null", {"type": "int", "logicalType": "date"}]}]}"""
JSON = '{"title": "Note", "type": "object", "properties": {"text": {"type": "string"}}}'
PROTO = """name: "parcel.proto" syntax: "proto3" message_type { name: "First" } message_type { name: "Parcel"
    field { name: "grams" number: 1 type: TYPE_INT64 label: LABEL_OPTIONAL }
    field { name: "is_paid" number: 2 type: TYPE_BOOL label: LABEL_OPTIONAL } }"""

action, broker, url, topic = sys.argv[1:]
registry = SchemaRegistryClient({"url": url})
pool = descriptor_pool.Default()
pool.AddSerializedFile(text_format.Parse(PROTO, descriptor_pb2.FileDescriptorProto()).SerializeToString())
Parcel = message_factory.GetMessageClass(pool.FindMessageTypeByName("Parcel"))
by_record = {"subject.name.strategy": record_subject_name_strategy}

if action == "write":
    producer = Producer({"bootstrap.servers": broker})
    # The fake registry gives a GUID only when a schema is looked up, which a new client does.
    for conf in (by_record, {**by_record, "schema.id.serializer": header_schema_id_serializer, "auto.register.schemas": False}):
        registry = SchemaRegistryClient({"url": url})
        for serializer, value in (
            (AvroSerializer(registry, AVRO, conf=conf), {"amount": Decimal("-12.50"), "day": date(2026, 4, 1)}),
            (ProtobufSerializer(Parcel, registry, conf=conf), Parcel(grams=9007199254740993)),
            (JSONSerializer(JSON, registry, conf=conf), {"text": "hello"}),
        ):
            headers = []
            body = serializer(value, SerializationContext(topic, MessageField.VALUE, headers))
            producer.produce(topic, body, headers=headers)
    sys.exit(producer.flush(30))

consumer = Consumer({"bootstrap.servers": broker, "group.id": "unused", "enable.auto.commit": False})
consumer.assign([TopicPartition(topic, 0, 0)])
for deserializer in 2 * [
    AvroDeserializer(registry, conf=by_record),
    ProtobufDeserializer(Parcel, conf=by_record, schema_registry_client=registry),
    JSONDeserializer(None, schema_registry_client=registry, conf=by_record),
]:
    message = consumer.poll(30)
    value = deserializer(message.value(), SerializationContext(topic, MessageField.VALUE, message.headers()))
    print(json.dumps(value, default=lambda v: str(v).split() if isinstance(v, Parcel) else str(v)))
