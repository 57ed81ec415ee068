"""What a notebook shows: a call's progress, and a library or an item as a table with pictures. All text is escaped."""

import base64
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from html import escape
from typing import Any

from texloom.algorithms.core.errors import StoreError
from texloom.pipeline.executors.progress import watcher
from texloom.pipeline.store.outputs import Output

ROWS = 12
_COLUMNS = ("texture", "method", "params", "size", "seed", "state", "scores", "flags", "error")


@contextmanager
def showing_progress() -> Iterator[Callable[[str, float], None]]:
    """In a Jupyter kernel, progress inside this block is one bar. Gives a function that sets its text and share."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if not hasattr(shell, "kernel"):
        yield lambda *_: None
        return
    from IPython.display import HTML, DisplayHandle

    handle, shares = DisplayHandle(), list[float]()

    def show(text: str, share: float) -> None:
        bar = HTML(f'<progress value="{share:.3f}" max="1"></progress> {escape(text)}')
        handle.update(bar) if shares else handle.display(bar)
        shares[:] = [share]

    token = watcher.set(show)
    try:
        yield show
    finally:
        watcher.reset(token)
    if shares and shares[0] < 1:
        show("Done.", 1)


def item_html(facts: Mapping[str, Any], output: Output | None) -> str:
    rows = [_row([key, _text(value)]) for key, value in facts.items() if _text(value) and key != "traceback"]
    figures = [
        f'<figure style="display:inline-block;margin:4px">{image}<figcaption>{escape(name)}</figcaption></figure>'
        for name, image in _images(output, 256)
    ]
    traceback = f"<pre>{escape(facts['traceback'])}</pre>" if facts["traceback"] else ""
    return f"<div>{''.join(figures)}</div><table>{''.join(rows)}</table>{traceback}"


def library_html(url: str, states: Sequence[str], shown: Sequence[tuple[Mapping[str, Any], Output | None]]) -> str:
    """`shown` are the first items' facts and outputs."""
    columns = [key for key in _COLUMNS if any(_text(facts[key]) for facts, _ in shown)]
    rows = [
        _row([str(index), *(_text(facts[key]) for key in columns)], next(_images(output, 96), ("", ""))[1])
        for index, (facts, output) in enumerate(shown)
    ]
    counts = "".join(f", {count} {state}" for state, count in Counter(states).items())
    rest = f"<p>and {len(states) - len(shown)} more; <code>to_dataframe()</code> has them all</p>" * (
        len(states) > ROWS
    )
    header = "".join(f"<th>{key}</th>" for key in ("", "", *columns))
    return (
        f"<p><b>{escape(url)}</b>: {len(states)} items{counts}</p><table><tr>{header}</tr>{''.join(rows)}</table>{rest}"
    )


def _row(texts: Iterable[str], picture: str | None = None) -> str:
    cells = [*([] if picture is None else [picture]), *map(escape, texts)]
    return "<tr>" + "".join(f'<td style="text-align:left">{cell}</td>' for cell in cells) + "</tr>"


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_text(each)}" for key, each in value.items())
    if isinstance(value, list | tuple):
        return (", " if isinstance(value, list) else "x").join(map(str, value))
    text = "" if value is None else f"{value:.3g}" if isinstance(value, float) else str(value)
    return text.encode(errors="backslashreplace").decode()  # a file's name may not be valid Unicode


def _images(output: Output | None, side: int) -> Iterator[tuple[str, str]]:
    """Each map's name and its picture, the main one first."""
    from texloom.gallery.pictures import thumbnails

    try:
        for name, kind, data in thumbnails(output) if output else ():
            source = f"data:image/{kind};base64,{base64.b64encode(data).decode()}"
            yield name, f'<img alt="{escape(name)}" style="max-width:{side}px;max-height:{side}px" src="{source}">'
    except StoreError as error:
        yield "", escape(_text(error))
