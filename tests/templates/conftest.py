from tests.pipelines.conftest import gcs
from tests.support.google_cloud import bigquery, only_loopback

__all__ = ["bigquery", "gcs", "only_loopback"]
