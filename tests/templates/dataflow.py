"""The Flex Templates, started as Dataflow starts them."""

import json
import runpy
from pathlib import Path

import yaml

FOLDER = Path(__file__).parents[2] / "templates" / "dataflow"
IMAGE = "europe-west1-docker.pkg.dev/my-project/images/mtcsc:1"
ON_DATAFLOW = [
    "--runner=DataflowRunner",
    "--project=my-project",
    "--region=europe-west1",
    "--job_name=clean",
    "--service_account_email=worker@my-project.iam.gserviceaccount.com",
    "--temp_location=gs://bucket/temp",
    "--staging_location=gs://bucket/staging",
    "--template_location=gs://bucket/staging/job_object",
    '--labels={"goog-dataflow-provided-template-type":"flex"}',
]


def metadata(template):
    return json.loads((FOLDER / f"{template}-metadata.json").read_text())


def example(template, **changes):
    """The example's parameters, in the emulator's bucket."""
    text = (FOLDER / f"{template}-example.yaml").read_text().replace("my-bucket", "bucket")
    return yaml.safe_load(text)["--parameters"] | changes


def as_flags(parameters):
    return [f"--{name}={value}" for name, value in parameters.items()]


def launch(parameters, *flags):
    main = runpy.run_path(str(FOLDER / "launcher.py"))["main"]
    return main([*as_flags(parameters), *flags])
