"""A stand-in for BigQuery on loopback, reached through Google's and Beam's real clients.

Each behaviour cites its source by one of the names below. It is no proof of what the service does.
The pages are under https://cloud.google.com/bigquery/.

[errors]  docs/error-messages
[insert]  docs/reference/rest/v2/tabledata/insertAll
[job]     docs/reference/rest/v2/Job
[json]    docs/json-data
[load]    docs/loading-data-cloud-storage-json
[quotas]  quotas
[read]    docs/reference/storage/rpc/google.cloud.bigquery.storage.v1
[table]   docs/reference/rest/v2/tables
[types]   docs/reference/standard-sql/data-types

The reference pages were read as the clients carry them, in their generated documentation.
"""
