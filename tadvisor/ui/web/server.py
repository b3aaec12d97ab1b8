"""The server of a live page."""

from importlib.resources import files

from aiohttp import web
from pydantic import TypeAdapter

from tadvisor.outputs.language import Language
from tadvisor.session.local import Session
from tadvisor.session.requests import Accept, Acknowledge, ChangePace
from tadvisor.ui.web.door import Door
from tadvisor.ui.web.frames import View, frame, why_part
from tadvisor.ui.web.page import page

_MOST_BODY_BYTES = 20_000
_REQUEST: TypeAdapter[Accept | Acknowledge | ChangePace] = TypeAdapter(Accept | Acknowledge | ChangePace)


class PageServer:
    """The page asks for one frame at a time, so a slow browser costs the run nothing."""

    def __init__(self, session: Session, door: Door, say: Language) -> None:
        self._session, self._door, self._say = session, door, say

    async def serve(self) -> None:
        """Answer requests until this is cancelled."""
        script, style = (files(__package__).joinpath(name).read_text("utf-8") for name in ("page.js", "page.css"))
        posts = {"/frame": self._give_frame, "/why": self._give_why, "/do": self._do}
        html = page(self._session.post.name, self._door.token, self._say)
        await self._door.serve(html, script, style, posts, _MOST_BODY_BYTES)

    async def _give_frame(self, request: web.Request) -> web.Response:
        return web.json_response(await frame(self._session, View.model_validate_json(await request.read()), self._say))

    async def _give_why(self, request: web.Request) -> web.Response:
        number = View.model_validate_json(await request.read()).number
        return web.json_response({"html": await why_part(self._session, number, self._say)})

    async def _do(self, request: web.Request) -> web.Response:
        refusal = (await self._session.do(_REQUEST.validate_json(await request.read()))).refusal
        return web.json_response({"refusal": refusal and self._say(f"Not done: {refusal}")})
