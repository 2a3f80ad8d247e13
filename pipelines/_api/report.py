"""`mtcsc.report`: the command line's report, of a cleaned frame."""

from __future__ import annotations

import html
import os
from dataclasses import dataclass

from typing_extensions import Unpack

from mtcsc._options.signatures import takes_options
from mtcsc._options.table import TableKeywords
from mtcsc.pipelines._api.cleaned_frame import load_frame
from mtcsc.pipelines._io.write.filesystem import replacing
from mtcsc.pipelines._report import check_top
from mtcsc.pipelines._report._overview import Overview
from mtcsc.pipelines._report._page import render


@dataclass(frozen=True, repr=False)
class Report:
    """One self-contained page, which a notebook shows."""

    html: str
    _headline: str

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the page to a file."""
        with replacing(os.fspath(path)) as file:
            file.write(self.html.encode())

    def __repr__(self) -> str:
        return f"<mtcsc report: {self._headline}>"

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles out of the notebook, and the base its links in the frame.
        page = self.html.replace("<head>", '<head><base href="about:srcdoc">', 1)
        return (
            f'<iframe title="mtcsc report" sandbox srcdoc="{html.escape(page)}" '
            'style="width: 100%; height: 800px; border: 0"></iframe>'
        )


@takes_options(TableKeywords, method="global")
def report(
    cleaned: object,
    *,
    top: int = 6,
    series: object = None,
    **options: Unpack[TableKeywords],
) -> Report:
    """Draws what `mtcsc.clean` returned, as `mtcsc report` draws a file.

    Options may repeat those given to `mtcsc.clean`. Columns that they do not name are inferred.

    Args:
        top: How many of the most changed series to plot.
        series: A key, or a list of keys, of further series to plot. A key of several columns is
            a tuple.
    """
    check_top(top)
    keys = series if isinstance(series, list) else [] if series is None else [series]
    names = [", ".join(map(str, key)) if isinstance(key, tuple) else str(key) for key in keys]
    overview = Overview(load_frame(cleaned, options))
    return Report(render(overview, overview.choose(top, names)), overview.headline())
