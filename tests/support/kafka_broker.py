"""A one-node Kafka cluster on loopback, with a plain listener and one for SASL over TLS."""

import base64
import contextlib
import json
import os
import secrets
import subprocess
import uuid

from confluent_kafka import OFFSET_BEGINNING, Consumer, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic, OffsetSpec

from tests.support import fetching
from tests.support.processes import HOST, PATIENCE, SMALL_JVM, Process, free_port, wait_until

_LOGIN = "org.apache.kafka.common.security.plain.PlainLoginModule required"


class KafkaBroker(contextlib.ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.password = secrets.token_hex(12)
        self._ports = {name: free_port() for name in ("PLAINTEXT", "SASL_SSL", "CONTROLLER")}
        self._client = {"bootstrap.servers": f"{HOST}:{self._ports['PLAINTEXT']}", "log_level": 2}

    def __enter__(self):
        try:
            self._start()
        except BaseException:
            self.close()
            raise
        return self

    def address(self, topic, listener="PLAINTEXT"):
        return f"kafka://{HOST}:{self._ports[listener]}/{topic}"

    def secure_client_settings(self):
        """A properties file's text, for the SASL_SSL listener."""
        return (
            "security.protocol=SASL_SSL\n"
            "sasl.mechanism=PLAIN\n"
            f"sasl.jaas.config={_LOGIN} \\\n"
            f'    username="cleaner" password="{self.password}";\n'
            f"ssl.truststore.location={self.folder / 'keys.p12'}\n"
            f"ssl.truststore.password={self.password}\n"
        )

    def create(self, name, partitions=1):
        topic = f"{name}-{uuid.uuid4().hex[:8]}"
        self._admin.create_topics([NewTopic(topic, partitions, 1)])[topic].result(PATIENCE)

        def has_leaders():
            found = self._admin.list_topics(topic, PATIENCE).topics[topic].partitions.values()
            return sum(partition.leader >= 0 for partition in found) == partitions

        wait_until(has_leaders, "the topic", self._server)
        return topic

    def send(self, topic, messages):
        """Sends (partition, bytes) pairs, and waits until the broker has them."""
        for partition, data in messages:
            self._producer.produce(topic, data, partition=partition)
        assert self._producer.flush(PATIENCE) == 0

    def count(self, topic):
        """How many messages the topic holds, without reading them."""
        partitions = self._admin.list_topics(topic, PATIENCE).topics[topic].partitions
        ends = {TopicPartition(topic, number): OffsetSpec.latest() for number in partitions}
        return sum(end.result(PATIENCE).offset for end in self._admin.list_offsets(ends).values())

    def consumer(self, topic):
        """One that starts at the topic's beginning."""
        consumer = Consumer({**self._client, "group.id": "tests", "enable.auto.commit": False})
        self.callback(consumer.close)
        partitions = consumer.list_topics(topic, PATIENCE).topics[topic].partitions
        consumer.assign([TopicPartition(topic, number, OFFSET_BEGINNING) for number in partitions])
        return consumer

    def follow(self, topic, keys=None):
        """A function that returns all of the topic's rows so far, and adds their keys to `keys`."""
        consumer, received = self.consumer(topic), []

        def messages():
            while batch := consumer.consume(10_000, 0.05):
                for message in filter(lambda message: not message.error(), batch):
                    received.append(json.loads(message.value()))
                    if keys is not None:
                        keys.append(message.key())
            return received

        return messages

    def kill_and_restart(self):
        self._server.kill()
        self._start_server()

    def _start(self):
        self._make_certificate()
        settings = self.folder / "server.properties"
        settings.write_text("".join(f"{k}={v}\n" for k, v in self._settings().items()))
        class_path = os.pathsep.join(map(str, fetching.kafka_jars()))
        java = ["java", *SMALL_JVM, "-Xmx512m", "-cp", class_path]
        cluster = base64.urlsafe_b64encode(b"mtcsc-test-kafka").rstrip(b"=").decode()
        log = self.folder / "kafka.log"
        command = [*java, "kafka.tools.StorageTool", "format", "-t", cluster, "-c", settings]
        with Process(command, log) as formatting:
            formatting.wait_for_success()
        self._command = [*java, "kafka.Kafka", settings]
        self._start_server()
        self._admin = AdminClient(self._client)
        # Without idempotence, retries reorder the first messages of a new partition.
        self._producer = Producer({**self._client, "enable.idempotence": True})

    def _start_server(self):
        self._server = self.enter_context(Process(self._command, self.folder / "kafka.log"))
        self._server.wait_for_port(self._ports["PLAINTEXT"])

    def _make_certificate(self):
        command = ["keytool", "-genkeypair", "-keyalg", "EC", "-dname", "CN=localhost"]
        command += ["-ext", f"san=ip:{HOST}", "-keystore", self.folder / "keys.p12"]
        subprocess.run([*command, "-storepass", self.password], check=True, capture_output=True)

    def _settings(self):
        return {
            "process.roles": "broker,controller",
            "node.id": 1,
            "listeners": ",".join(f"{name}://{HOST}:{port}" for name, port in self._ports.items()),
            "controller.listener.names": "CONTROLLER",
            "listener.security.protocol.map": (
                "PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT"
            ),
            "controller.quorum.voters": f"1@{HOST}:{self._ports['CONTROLLER']}",
            "log.dirs": self.folder / "data",
            "log.cleaner.dedupe.buffer.size": 2 << 20,
            "auto.create.topics.enable": "false",
            "offsets.topic.replication.factor": 1,
            "offsets.topic.num.partitions": 1,
            # Enough for a busy machine. A restart waits this long, and gives up after a minute.
            "broker.session.timeout.ms": 20_000,
            "ssl.keystore.location": self.folder / "keys.p12",
            "ssl.keystore.password": self.password,
            "sasl.enabled.mechanisms": "PLAIN",
            "listener.name.sasl_ssl.plain.sasl.jaas.config": (
                f'{_LOGIN} user_cleaner="{self.password}";'
            ),
        }
