from tests.support.google_cloud import bigquery, only_loopback

__all__ = ["bigquery", "only_loopback"]
