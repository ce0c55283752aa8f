"""Reading what a page has drawn."""

import json
from itertools import combinations

MARKUP = """</script><a href="x">b</a><br>&amp; %{x} $entry"""


def sites_toml(sites):
    return "".join(
        f"[[sites]]\nname = {json.dumps(name)}\nlatitude = {latitude}\nlongitude = {longitude}\n"
        for name, (latitude, longitude) in sites.items()
    )


def drawn(page, plot):
    """The plot's named lines and markers; of several with one name, the first."""
    traces = page.evaluate(
        "id => document.getElementById(id).data.map(({name, x, y, marker}) => ({name, x, y, marker}))", plot
    )
    return {trace["name"]: trace for trace in reversed(traces) if trace["name"]}


def overlapping(page, selector):
    """Each pair of these elements' texts whose boxes cross."""
    boxes = page.eval_on_selector_all(selector, "all => all.map(e => [e.textContent, e.getBoundingClientRect()])")
    assert len(boxes) > 1
    return [
        (text, other_text)
        for (text, box), (other_text, other) in combinations(boxes, 2)
        if box["left"] < other["right"] and other["left"] < box["right"]
        if box["top"] < other["bottom"] and other["top"] < box["bottom"]
    ]


def least_contrast(page):
    """Of all text outside the plots against the colour behind it, as WCAG 2 measures it; and that text."""
    return page.evaluate(
        """() => {
          const channels = (colour) => colour.match(/[\\d.]+/g).map(Number);
          const linear = (v) => (v <= 10 ? v / 255 / 12.92 : ((v / 255 + 0.055) / 1.055) ** 2.4);
          const luminance = ([r, g, b]) => 0.2126 * linear(r) + 0.7152 * linear(g) + 0.0722 * linear(b) + 0.05;
          const behind = (e) => {
            const colour = channels(getComputedStyle(e).backgroundColor);
            return colour[3] === 0 ? behind(e.parentElement) : colour;
          };
          return [...document.querySelectorAll("body :not(.plot *, #scale-bar *, #spoken)")]
            .filter((e) => e.checkVisibility() && [...e.childNodes].some((node) => node.nodeValue?.trim()))
            .map((e) => {
              const ratio = luminance(channels(getComputedStyle(e).color)) / luminance(behind(e));
              return [Math.max(ratio, 1 / ratio), e.textContent];
            })
            .sort((one, other) => one[0] - other[0])[0];
        }"""
    )
