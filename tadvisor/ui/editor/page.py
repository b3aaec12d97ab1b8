"""The editor's page, and each part of it as HTML."""

from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

from simulator_stub.schematic.geometry import point_on
from tads.files.text import counted
from tadvisor.editing.editor import PROTOTYPES, Editor
from tadvisor.editing.forms import Field, Form
from tadvisor.ui.charts.markup import tag
from tadvisor.ui.charts.tracks import Layer, TrackDiagram
from tadvisor.ui.web.page import whole_page

_KEYS = (
    ("Click", "select"),
    ("Shift", "select more"),
    ("Drag", "select an area"),
    ("[ ]", "next item"),
    ("Esc", "select nothing"),
    ("Del", "remove"),
    ("+ - 0", "zoom"),
    ("l", "layer"),
    ("Ctrl-Z", "undo"),
    ("Ctrl-Y", "redo"),
    ("Ctrl-S", "save"),
)
_NEEDS = {
    "crossover": "Select a line of two tracks, or two single tracks",
    "junction": "Select a track, or a station of a line",
}
_MOST_FINDINGS = 50


def page(title: str, token: str) -> str:
    """As it is before its first state."""
    layers = [_button(name, name.capitalize(), aria_pressed="false") for name in ("micro", "hybrid")]
    zooms = [
        _button("out", "\u2212", aria_label="zoom out"),
        _button("fit", "Fit"),
        _button("in", "+", aria_label="zoom in"),
    ]
    header = [
        tag("h1", "", title),
        tag("div", "buttons", id="file"),
        tag("div", "buttons", "Layer ", *layers),
        tag("div", "buttons", *zooms),
        _button("theme", "Dark", aria_pressed="false"),
    ]
    work = [tag("div", "buttons", id="palette"), *(tag("div", id=each) for each in ("drawing", "profile", "trial"))]
    side = [tag("p", id="refusal", role="alert"), *(tag("section", id=name) for name in ("findings", "forms"))]
    lost = "NO LINK: the editor has stopped, and changes that were not saved are gone. It keeps trying"
    body = [
        tag("header", "", *header),
        tag("p", "alert", lost, id="lost", role="alert", hidden=""),
        tag("div", id="alerts", role="alert"),
        tag("main", "", tag("section", "work", *work), tag("aside", "", *side)),
        tag("footer", "legend", *(tag("span", "key", tag("kbd", "", key), " ", meaning) for key, meaning in _KEYS)),
    ]
    return whole_page(title, token, body)


def _button(command: str, label: str, is_enabled: bool = True, **more: str) -> Element:
    more |= {} if is_enabled else {"disabled": ""}
    return tag("button", "", label, type="button", id=command.replace(" ", "-"), data_command=command, **more)


def file_parts(editor: Editor) -> dict[str, list[Element]]:
    """What tells of the file, which can change at any time."""
    document = editor.document
    buttons = [
        _button("save", "Save", document.is_changed),
        _button("undo", "Undo", bool(document.before)),
        _button("redo", "Redo", bool(document.after)),
        tag(
            "span",
            "note",
            "not saved" if document.is_changed else "saved" if document.path.exists() else "new",
            id="saved",
        ),
    ]
    words = f"{document.path.name} has changed on disk. Saving is refused. "
    alerts = [tag("p", "misfit", words, _button("reload", "Take it from disk"))] * document.has_changed_on_disk
    return {"file": buttons, "alerts": alerts}


def network_parts(editor: Editor, layer: Layer) -> dict[str, list[Element]]:
    """What changes only with the network."""
    state, paths = editor.state, editor.state.schematic.paths
    findings, marks, lines = list(enumerate(state.findings, 1))[:_MOST_FINDINGS], [], []
    for number, (problem, item, tracks) in findings:
        words = f"Line {problem.line}: {problem.cause}. {problem.remedy}"
        lines.append(
            tag(
                "button", f"finding {problem.severity}", tag("b", "", str(number)), words, type="button", data_item=item
            )
        )
        if drawn := [paths[name] for name in tracks if name in paths]:
            x_px, y_px = point_on(drawn[0], 0.5)
            badge = [
                tag("title", "", words),
                tag("circle", cx=x_px, cy=y_px - 14, r=8),
                tag("text", "", str(number), x=x_px, y=y_px - 10),
            ]
            glows = (tag("polyline", points=" ".join(f"{x},{y}" for x, y in each)) for each in drawn)
            marks.append(tag("g", f"finding {problem.severity}", *glows, tag("g", "badge", *badge, data_item=item)))
    drawing = TrackDiagram(state.schematic, layer).svg("Track diagram", *marks, tag("g", id="runner"))
    codes = list(state.network.infrastructure.stations)
    return {
        "drawing": [drawing if state.schematic.rails else tag("p", "note", "There is no track yet. Begin with Line.")],
        "findings": [tag("h2", "", f"Check: {counted(len(state.findings), 'finding')}"), *lines],
        "trial": [_form(_trial_form(codes, list(editor.stock)))] if len(codes) > 1 else [],
    }


def _trial_form(codes: Sequence[str], stock: Sequence[str]) -> Form:
    fields = [
        Field("from", "From", codes[0], sorted(codes)),
        Field("to", "To", codes[-1], sorted(codes)),
        Field("stock", "Stock", stock[0], stock),
        Field("stops", "Stops", "nowhere", ("nowhere", "everywhere")),
    ]
    return Form("trial", "Trial train", fields, lambda *_: None, "Run")


def selection_parts(editor: Editor, items: Sequence[str], prototype: str | None) -> dict[str, list[Element]]:
    """The prototypes that fit the selection; and the chosen one's form, or else those of the selection."""
    forms, palette = editor.forms(items), [tag("b", "", "Add")]
    for name in PROTOTYPES:
        hint = {} if name in forms else {"title": _NEEDS.get(name, "Select a track of the open line")}
        pressed = str(name == prototype and name in forms).lower()
        palette.append(
            _button(f"add {name}", name.replace("_", " ").capitalize(), name in forms, aria_pressed=pressed, **hint)
        )
    shown = (
        [forms[prototype]]
        if prototype in PROTOTYPES and prototype in forms
        else [form for name, form in forms.items() if name not in PROTOTYPES]
    )
    words = "Select a track, a station or a level crossing, to change it or to add to it."
    return {"palette": palette, "forms": list(map(_form, shown)) or [tag("p", "note", words)]}


def _form(form: Form) -> Element:
    title = [tag("h2", "", form.title)] * bool(form.title)
    return tag(
        "form",
        "",
        *title,
        *_inputs(form.fields),
        tag("button", "", form.button),
        data_form=form.name,
        autocomplete="off",
    )


def _inputs(fields: Sequence[Field]) -> Iterator[Element]:
    for key, label, value, choices, hint in fields:
        options = [
            tag("option", "", each or hint, value=each, **{"selected": ""} if each == value else {}) for each in choices
        ]
        control = (
            tag("select", "", *options, name=key) if choices else tag("input", name=key, value=value, placeholder=hint)
        )
        yield tag("label", "", tag("span", "", label), control)
