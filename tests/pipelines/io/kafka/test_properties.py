from mtcsc.pipelines._io.kafka.properties import read_properties
from tests.support.google_cloud import only_loopback  # noqa: F401


def test_properties_are_read_as_java_reads_them(tmp_path):
    text = (
        "\ufeff# a comment \\\r\n"
        "! another\r\n"
        "\r\n"
        "  security.protocol : SASL_SSL\r\n"
        "sasl.jaas.config=Module required \\\r\n"
        '    password="a=b#c";\r\n'
        "ssl.truststore.location C:\\\\keys\\\\\r\n"
        "ssl.truststore.certificates=one\\ntwo\\u00e9\r\n"
        "ssl.endpoint.identification.algorithm=\r\n"
    )
    (tmp_path / "client.properties").write_bytes(text.encode())

    assert read_properties(f"{tmp_path}/client.properties") == {
        "security.protocol": "SASL_SSL",
        "sasl.jaas.config": 'Module required password="a=b#c";',
        "ssl.truststore.location": "C:\\keys\\",
        "ssl.truststore.certificates": "one\ntwoé",
        "ssl.endpoint.identification.algorithm": "",
    }


def test_properties_are_read_from_a_bucket(gcs):
    gcs.write("client.properties", "group.id=cleaner\n")

    assert read_properties(f"{gcs.url}/client.properties") == {"group.id": "cleaner"}
