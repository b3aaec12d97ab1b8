"""The live page as it is before its first frame: its controls and legends, and an empty place for each part."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element

from tadvisor.outputs.language import Language
from tadvisor.ui.charts.drawing import legend
from tadvisor.ui.charts.markup import as_html, tag

KEYS = (
    ("↑ ↓", "choose advice"),
    ("y", "accept"),
    ("a", "acknowledge"),
    ("w", "why"),
    ("Esc", "choose nothing"),
    ("← →", "earlier, later"),
    ("+ -", "zoom"),
    ("0", "back to now"),
    ("[ ]", "pick a train"),
    ("l", "next route"),
    ("b", "blocking times"),
    ("p", "pause"),
    ("t", "theme"),
)


def page(post_name: str, token: str, say: Language) -> str:
    """As HTML."""

    def button(command: str, label: str, hint: str = "", **more: str) -> Element:
        hints = {"aria_label": say(hint), "title": say(hint)} if hint else {}
        return tag("button", "", say(label), type="button", id=command, data_command=command, **hints, **more)

    def choice(name: str, label: str) -> Element:
        return tag("label", "", say(label), " ", tag("select", id=name))

    pace = [button("toggle_pause", "Pause"), button("jump", "Next advice"), button("slower", "Slower")]
    pace.append(button("faster", "Faster"))
    header = [tag("h1", "", post_name), tag("div", id="status"), tag("div", "buttons", *pace, id="pace")]
    lost = say("NO LINK: this page is not being updated. It keeps trying")
    tools = [choice("station", "Station"), choice("route", "Route"), button("earlier", "←", "earlier")]
    tools += [button("now", "Now"), button("later", "→", "later"), button("out", "\u2212", "zoom out")]
    tools += [button("in", "+", "zoom in"), button("blocks", "Blocking times", aria_pressed="false")]
    charts = [
        tag("div", "buttons", *tools),
        tag("div", id="diagram"),
        tag("div", "legend", *legend(say), tag("span", "note", id="remarks")),
        *(tag("div", id=name) for name in ("platforms", "tracks")),
    ]
    side = [
        tag("p", id="refusal", role="alert"),
        tag("section", id="advice"),
        tag("section", id="why"),
        tag("section", id="conflicts"),
    ]
    keys = (tag("span", "key", tag("kbd", "", key), " ", say(meaning)) for key, meaning in KEYS)
    body = [
        tag("header", "", *header, button("theme", "Dark", aria_pressed="false")),
        tag("p", "alert", lost, id="lost", role="alert", hidden=""),
        tag("div", id="alerts", role="alert"),
        tag("main", "", tag("section", "charts", *charts), tag("aside", "", *side)),
        tag("footer", "legend", *keys, tag("span", "note", say("tadvisor advises a person. It is no safety system."))),
    ]
    return whole_page(post_name, token, body, say.code)


def whole_page(title: str, token: str, body: Sequence[Element], language: str = "en") -> str:
    """As HTML, with the script and the style that a door gives."""
    head = [
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", "", f"{title} · tadvisor"),
        tag("link", rel="icon", href="data:,"),
        tag("link", rel="stylesheet", href=f"page.css?token={token}"),
        tag("script", type="module", src=f"page.js?token={token}"),
    ]
    root = tag("html", "", tag("head", "", *head), tag("body", "", *body), lang=language)
    return f"<!DOCTYPE html>\n{as_html(root)}\n"
