"""What the command says to a call that is wrong, or that asks for help."""

import subprocess
import sys

import pytest

from mtcsc import __version__
from mtcsc._options import OPTIONS
from mtcsc.pipelines._cli.arguments import parse_call
from mtcsc.pipelines._cli.overview import OVERVIEW
from mtcsc.pipelines._cli.parser import build_parser

JOB = "fleet.csv --key id --time t --values x --max-speed 2"


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("", "name a command"),
        ("claen", "Did you mean clean?"),
        ("clean", "mtcsc clean --help"),
        ("clean -o out.csv", "name the input"),
        (f"clean {JOB}", "name the output with -o"),
        (f"clean {JOB} -o out.csv --max-sped 3", "Did you mean --max-speed?"),
        (f"clean --per-colum {JOB} -o out.csv", "Did you mean --per-column?"),
        (f"clean {JOB} -o out.csv --runer Flink", "Did you mean --runner?"),
        (f"clean {JOB} -o out.csv --runner FlinkRunner --max_sped=3", "Did you mean --max-speed?"),
        (f"clean {JOB} -o out.csv --runner Flink --paralelism 2", "Did you mean --parallelism?"),
        (f"clean {JOB} -o out.csv --temp-location x", "Did you mean --temp_location?"),
        (f"clean {JOB} -o out.csv --checkpointing_interval 5", "option of Flink"),
        (f"clean {JOB} -o out.csv --grace 5", "unknown option --grace"),
        (f"clean {JOB} -o out.csv --num_workers many", "--num_workers"),
        (f"clean {JOB} -o out.csv --runner Flank", "FlinkRunner"),
        (f"clean {JOB} -o out.csv --max-speed fast", "--max-speed"),
        (f"clean {JOB} -o out.csv --max-speed -3", "--max-speed"),
        (f"clean {JOB} -o out.csv --per_column=maybe", "true or false"),
        (f"clean {JOB} -o out.csv --values y", "note"),
        (f"clean {JOB} -o out.csv --values note", "note"),
        (f"clean {JOB} -o out.xlsx", ".parquet"),
        (f"clean {JOB} -o /dev/fd/999 --output-format csv", "use -o -"),
        (f"clean {JOB} -o out.csv --output-format parquet", "does not go with --output-format"),
        (f"clean {JOB} -o ftp://host/out.csv", "gs://"),
        (f"clean {JOB} -o fleet.csv/out.csv", "not a folder"),
        (f"clean {JOB} -o ./fleet.csv", "would replace the input"),
        (f"clean {JOB} -o out.csv --rejected fleet.csv", "would replace the input"),
        (f"clean {JOB} -o out.csv --rejected ./out.csv", "cannot both"),
        (f"clean {JOB} -o out.csv --runner DataflowRunner", "cannot reach fleet.csv"),
        (f"clean {JOB} -o - --runner PortableRunner", "-o -"),
        (f"clean {JOB} -o bigquery://p.d.t", "--rejected"),
        ("clean absent.csv -o out.csv", "absent.csv"),
        ("clean kafka://127.0.0.1:1/topic -o out/", "mtcsc stream"),
        (f"stream {JOB} -o out.csv", "--window"),
        (f"stream {JOB} -o out.csv --window 5 --method global", "--method"),
        (f"stream {JOB} -o out.csv --window 5 --runner BundleBasedDirectRunner", "leave out"),
        ("clean fleet.csv --key id --time t --lat x --lon note --scale a=1 -o out.csv", "--scale"),
        ("report fleet.csv -o page.html --kye id", "Did you mean --key?"),
    ],
)
def test_a_wrong_call_is_refused_with_advice_and_writes_nothing(mtcsc, fleet, files, line, advice):
    before = files()
    outcome = mtcsc(line)
    assert (outcome.status, outcome.out) == (2, "")
    assert advice in outcome.err
    assert "Traceback" not in outcome.err
    assert files() == before


def test_help_and_wrong_options_need_no_heavy_import():
    script = """
import sys
from mtcsc.pipelines._cli import main
for line in ["--help", "--version", "clean -h", "stream -h", "report -h", "clean a -o b --lat c"]:
    main(line.split())
assert not {"apache_beam", "numba", "numpy", "pyarrow"} & set(sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert f"mtcsc {__version__}\n" in done.stdout


def test_every_option_is_a_flag():
    assert {"--" + name.replace("_", "-") for name in OPTIONS} <= set(
        build_parser("stream").flags()
    )


@pytest.mark.parametrize("command", ["clean", "stream"])
def test_the_examples_in_the_help_are_right_calls(command):
    text = f"{OVERVIEW}\n{build_parser(command).epilog}".replace("\\\n", "")
    examples = [line.split() for line in text.splitlines() if line.startswith(f"  mtcsc {command}")]
    assert len(examples) >= 3
    for words in examples:
        assert parse_call(command, words[2:]).config.output == words[words.index("-o") + 1]


def test_beams_flags_and_ours_mix_in_any_order():
    words = "--streaming a.csv --runner Flink --na-values -9,7 b.csv --savepoint_path p -o o/"
    words += " --odd_one 1"
    call = parse_call("clean", words.split())
    beam = call.config.beam_options().get_all_options(retain_unknown_options=True)
    assert call.config.inputs == ("a.csv", "b.csv")
    assert (beam["streaming"], beam["runner"], beam["savepoint_path"]) == (True, "Flink", "p")
    assert call.unchecked_flags == ("--odd_one",)


def test_flags_are_taken_as_a_template_passes_them():
    words = "a --output=o/ --values=x,y --max_speed=5 --per_column=true --safeguards=false --key="
    options = parse_call("clean", words.split()).config.options
    assert (options.max_speed, options.per_column, options.safeguards) == (5, True, False)
    assert options.key == ()
