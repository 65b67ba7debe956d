"""A report, as headless Chromium shows it."""

import html
import json
import re
import shutil
import subprocess

import pytest

# Runs after the page's own script: drags the view, sorts a table, and notes what a reader sees.
PROBE = """<script>
const texts = (selector) => [...document.querySelectorAll(selector)].map((n) => n.textContent);
const canvas = document.getElementById("view");
const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
const picture = canvas.toDataURL();
for (const [type, clientX] of [["pointerdown", 100], ["pointermove", 220], ["pointerup", 220]]) {
  canvas.dispatchEvent(new PointerEvent(type, { clientX, bubbles: true }));
}
const seen = {
  lit: pixels.filter((value, i) => i % 4 === 3 && value > 0).length,
  turned: canvas.toDataURL() !== picture,
  title: document.title,
  text: document.body.innerText,
  figures: texts("#figures dd"),
  names: texts("#cameras td:first-child"),
  tables: texts("#tables td"),
  support: texts("#support td:nth-child(3)"),
  removed: texts("#removed td:nth-child(3)"),
  conflicts: texts("#conflicts td:last-child"),
  curves: [...document.querySelectorAll("path:not(.grid)")].map((path) => path.getAttribute("d")),
  tags: [...new Set([...document.querySelectorAll("*")].map((node) => node.localName))],
  fetched: performance.getEntriesByType("resource").length,
};
document.querySelector("#cameras th:nth-child(5) button")?.click();
seen.sorted = texts("#cameras td:nth-child(5)").map(Number);
document.body.textContent = JSON.stringify(seen);
</script>"""


def look_at(report):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        pytest.skip("Chromium is not installed")
    probed = report.with_name("probed.html")
    probed.write_text(report.read_text().replace("</body>", PROBE + "</body>"))
    run = subprocess.run(
        [
            browser,
            *("--headless", "--no-sandbox", "--disable-gpu", "--no-first-run"),
            *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
            *("--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND"),
            f"--user-data-dir={report.parent / 'profile'}",
            *("--window-size=1200,900", "--enable-logging=stderr", "--dump-dom", probed.as_uri()),
        ],
        capture_output=True,
        text=True,
        timeout=300,
        check=True,
    )
    assert "Uncaught" not in run.stderr
    seen = json.loads(html.unescape(re.search(r"<body>(.*)</body>", run.stdout, re.DOTALL)[1]))
    assert seen["fetched"] == 0
    assert not any("NaN" in text for text in [seen["text"], *seen["curves"]])
    return seen
