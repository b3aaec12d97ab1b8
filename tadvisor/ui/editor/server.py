"""The editor's server. Each request says what the browser has, and gets the parts of the page that differ."""

from collections.abc import Sequence
from importlib.resources import files
from typing import Annotated, Literal

from aiohttp import web
from pydantic import BaseModel, Field

from bus_adapters.scenarios.fields import look_up
from tads.errors import BadValueError, InputError
from tadvisor.editing.editor import Editor
from tadvisor.editing.trial import try_a_train
from tadvisor.ui.charts.markup import as_html, tag
from tadvisor.ui.charts.tracks import Layer
from tadvisor.ui.editor.page import file_parts, network_parts, page, selection_parts
from tadvisor.ui.editor.profile import Profile
from tadvisor.ui.web.door import Door

_MOST_BODY_BYTES = 500_000


class Request(BaseModel):
    """`revision` and `drawn_layer` are of the drawing that the browser has."""

    revision: int | None = None
    drawn_layer: Layer | None = None
    layer: Layer = "micro"
    items: Sequence[str] = ()
    prototype: str | None = None
    command: Literal["save", "undo", "redo", "reload"] | None = None
    form: str | None = None
    values: dict[str, str] = {}
    width_px: Annotated[float, Field(ge=200, le=8000)] = 1000


class EditorServer:
    """It takes one request at a time, so that no change meets another."""

    def __init__(self, editor: Editor, door: Door) -> None:
        self._editor, self._door = editor, door

    async def serve(self) -> None:
        """Answer requests until this is cancelled."""
        script, style = (files(__package__).joinpath(name).read_text("utf-8") for name in ("editor.js", "editor.css"))
        html = page(self._editor.document.path.name, self._door.token)
        await self._door.serve(html, script, style, {"/edit": self._answer}, _MOST_BODY_BYTES)

    async def _answer(self, request: web.Request) -> web.Response:
        asked, editor = Request.model_validate_json(await request.read()), self._editor
        answer: dict[str, object] = {"items": asked.items, "prototype": asked.prototype}
        try:
            answer |= self._do(asked)
        except BadValueError as bad:
            answer["refusal"] = f"Not done: {bad.cause}. {bad.remedy}"
        except InputError as error:
            answer["refusal"] = " ".join(f"Not done: {each.cause}. {each.remedy}" for each in error.problems[:3])
        except OSError as error:
            answer["refusal"] = f"Not done: {error.strerror or error}. Check the path and the disk."
        asked = asked.model_copy(update=answer)
        parts = file_parts(editor) | selection_parts(editor, asked.items, asked.prototype)
        if (asked.revision, asked.drawn_layer) != (editor.revision, asked.layer):
            parts |= network_parts(editor, asked.layer)
        answer |= {"revision": editor.revision, "is_changed": editor.document.is_changed}
        return web.json_response(answer | {"parts": {name: as_html(*each) for name, each in parts.items()}})

    def _do(self, asked: Request) -> dict[str, object]:
        editor = self._editor
        if (asked.command or asked.form) and asked.revision != editor.revision:
            raise BadValueError("the network was changed in another window", "Look at it as it is now, and try again.")
        if asked.form == "trial":
            return {"trial": self._trial(asked)}
        if asked.form:
            return {"items": editor.do(asked.form, asked.items, asked.values), "prototype": None}
        commands = {
            "save": editor.document.save,
            "undo": editor.undo,
            "redo": editor.redo,
            "reload": editor.take_from_disk,
        }
        if asked.command:
            commands[asked.command]()
        return {}

    def _trial(self, asked: Request) -> dict[str, object]:
        state, values = self._editor.state, {key: asked.values.get(key, "") for key in ("from", "to", "stock", "stops")}
        stock, ends = look_up(values["stock"], self._editor.stock, "stock"), (values["from"], values["to"])
        trial = try_a_train(state.network.infrastructure, state.schematic, stock, ends, values["stops"] == "everywhere")
        profile, last = Profile(trial, asked.width_px), trial.samples[-1]
        paths = state.schematic.paths
        minutes, seconds = divmod(round(last.time_s), 60)
        words = f"{stock.name} from {trial.steps[0][0]} to {trial.steps[-1][0]}: {last.position_m / 1000:.1f} km"
        words += f" in {minutes}:{seconds:02}, at up to {max(each.speed_kmh for each in trial.samples):.0f} km/h"
        return {
            "html": as_html(tag("h2", "", words, tag("span", "note", id="clock")), profile.draw()),
            "route": [xy for name, way in trial.steps for xy in paths.get(name, ())[::way]],
            "samples": [
                (each.time_s, each.speed_kmh, each.head, profile.at(each.position_m, each.speed_kmh))
                for each in trial.samples
            ],
        }
