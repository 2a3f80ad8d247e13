import pytest
from apache_beam.runners.direct.direct_runner import BundleBasedDirectRunner, DirectRunner
from apache_beam.runners.portability.fn_api_runner import FnApiRunner

from mtcsc.pipelines._runner_kind import RunnerKind


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        (None, RunnerKind.DIRECT),
        ("direct", RunnerKind.DIRECT),
        ("TestDirectRunner", RunnerKind.DIRECT),
        (DirectRunner.__name__, RunnerKind.DIRECT),
        (BundleBasedDirectRunner.__name__, RunnerKind.BUNDLE_BASED),
        (FnApiRunner.__name__, RunnerKind.FN_API),
        (f"{FnApiRunner.__module__}.{FnApiRunner.__name__}", RunnerKind.FN_API),
        ("Dataflow", RunnerKind.DATAFLOW),
        ("TestDataflowRunner", RunnerKind.DATAFLOW),
        ("flink", RunnerKind.FLINK),
        ("SparkRunner", RunnerKind.SPARK),
        ("PrismRunner", RunnerKind.PRISM),
        ("PortableRunner", RunnerKind.PORTABLE),
        ("apache_beam.runners.trivial_runner.TrivialRunner", RunnerKind.OTHER),
        ("NoSuchRunner", RunnerKind.OTHER),
    ],
)
def test_a_name_is_classified_by_the_runner_that_beam_makes_of_it(name, kind):
    assert RunnerKind.named(name) is kind
