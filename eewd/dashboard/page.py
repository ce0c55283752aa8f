"""One page for the dashboard and the report, put together from the files in web/."""

import base64
import html
import importlib.util
import json
from pathlib import Path
from string import Template
from typing import Any

from pydantic_core import to_json

_WEB = Path(__file__).with_name("web")
_STYLES = ("theme", "frame", "shaking", "details", "layout")


def encode(value: object, exclude: Any = None) -> bytes:
    return to_json(value, by_alias=True, inf_nan_mode="null", exclude=exclude)


def plotly_file() -> Path:
    """Found without importing plotly, whose Python is not used."""
    spec = importlib.util.find_spec("plotly")
    assert spec and spec.origin
    return Path(spec.origin).with_name("package_data") / "plotly.min.js"


def live_page() -> str:
    return _page("eewd", '<script src="dashboard/plotly.js"></script>', "live")


def report_page(title: str, record: object) -> str:
    # With no < in it, no name can end the script.
    data = encode(record).decode().replace("<", "\\u003c")
    plotly = plotly_file().read_text("utf-8")
    scripts = f'<script>{plotly}</script>\n<script id="record" type="application/json">{data}</script>'
    return _page(f"eewd replay: {title}", scripts, "report")


def _data_url(script: Path) -> str:
    return f"data:text/javascript;base64,{base64.b64encode(script.read_bytes()).decode()}"


def _page(title: str, scripts: str, entry: str) -> str:
    # Modules as data URLs: a page that is opened from a file can import nothing else.
    modules = {f"eewd/{path.relative_to(_WEB).with_suffix('')}": _data_url(path) for path in sorted(_WEB.rglob("*.js"))}
    return Template((_WEB / "page.html").read_text("utf-8")).substitute(
        title=html.escape(title),
        style="".join((_WEB / "style" / f"{name}.css").read_text("utf-8") for name in _STYLES),
        import_map=json.dumps({"imports": modules}),
        scripts=scripts,
        entry=entry,
    )
