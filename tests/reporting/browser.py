"""Headless Chromium, for tests of how a page really looks."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

_QUIET = ("gpu", "quic", "background-networking", "component-update", "sync")


def chromium(page, *options):
    """What it prints for a file. The test is skipped where there is no such browser."""
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not installed")
    flags = ["--headless", "--no-first-run", f"--user-data-dir={page.parent / 'profile'}"]
    flags += [f"--disable-{name}" for name in _QUIET]
    flags += ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = [program, *flags, *options, page.as_uri()]
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout


def evaluated(markup, expression, folder):
    """The value of a JavaScript expression on a page."""
    script = f"<script>document.body.textContent = 'BEGIN' + JSON.stringify({expression}) + 'END'</script>"
    (page := folder / "measured.html").write_text(f'<meta charset="utf-8"><body>{markup}{script}', encoding="utf-8")
    return json.loads(html.unescape(re.search(r"BEGIN(.*)END", chromium(page, "--dump-dom"))[1]))
