"""How a run is shown: in which language, and whether on a live page too. The screens load only when used."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from tadvisor.engine.tasks import Work
from tadvisor.outputs.language import ENGLISH, Language, LanguageCode, language
from tadvisor.outputs.terminal import Terminal

if TYPE_CHECKING:
    from tadvisor.session.local import Session

PAGE_STAYS = "The source has ended. The page stays until Ctrl-C."


@dataclass(frozen=True)
class Showing:
    """The flags for that. Without `lang`, the locale decides."""

    lang: LanguageCode | None = None
    web: bool = False
    web_port: int | None = None
    schedule_lines: int = 20
    rings: bool = True

    @property
    def has_page(self) -> bool:
        """Whether a live page is asked for."""
        return self.web or self.web_port is not None

    def language_of_lines(self, as_json: bool) -> Language:
        """A program that reads JSON must not find it changed by a locale."""
        return ENGLISH if as_json and not self.lang else language(self.lang)

    def open_page(self, session: "Session", terminal: Terminal, kept_in: Path | None = None) -> tuple[str, Work]:
        """Start to listen, and say where. Returns the address, and the work that answers there."""
        from tadvisor.ui.web.door import Door
        from tadvisor.ui.web.server import PageServer

        door = Door.opened(self.web_port, kept_in)
        terminal.say(f"The live page of {session.post.name} is at {door.address}")
        return door.address, PageServer(session, door, language(self.lang)).serve

    def in_the_console(self, session: "Session", terminal: Terminal) -> bool:
        """Until the controller leaves. False if the console itself broke down."""
        from tadvisor.ui.console.app import show_console
        from tadvisor.ui.console.screen import ConsoleSettings

        address, page = self.open_page(session, terminal) if self.has_page else (None, None)
        settings = ConsoleSettings(self.schedule_lines, language(self.lang), self.rings, address)
        return show_console(session, settings, [page] if page else [])
