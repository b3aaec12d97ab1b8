"""A YAML file that is being edited: its text, the texts before and after, and saving."""

import codecs
import os
import shutil
from contextlib import suppress
from pathlib import Path

from tads.errors import BadValueError
from tads.files.text import write_whole_bytes
from tads.files.yaml_file import text_of

_ENCODINGS = (
    ("utf-8", codecs.BOM_UTF8),
    ("utf-16-le", codecs.BOM_UTF16_LE),
    ("utf-16-be", codecs.BOM_UTF16_BE),
    *((name, b"") for name in ("utf-8", "cp1252", "utf-16-le", "utf-16-be")),
)
_MOST_UNDONE = 200


class Document:
    """A file that is not there yet is empty. Raises InputError for one that cannot be read."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.before: list[str] = []
        self.after: list[str] = []
        self.text = self._saved = self.read()
        self._on_disk = self._bytes()

    def read(self) -> str:
        """The text that is on disk now."""
        return text_of(self.path) if self.path.exists() else ""

    @property
    def is_changed(self) -> bool:
        """Whether there is anything to save."""
        return self.text != self._saved

    @property
    def has_changed_on_disk(self) -> bool:
        """Whether something else has written the file since it was read or saved."""
        return self._bytes() != self._on_disk

    def change(self, text: str) -> None:
        """Go on to a new text."""
        if text != self.text:
            self.before, self.text, self.after = [*self.before, self.text][-_MOST_UNDONE:], text, []

    def take_from_disk(self, text: str) -> None:
        """Go on to the text that `read` has just given. That too can be undone."""
        self.change(text)
        self._saved, self._on_disk = text, self._bytes()

    def undo(self) -> None:
        """Go back one change, if there is one."""
        if self.before:
            self.after.append(self.text)
            self.text = self.before.pop()

    def redo(self) -> None:
        """Make the last change that was undone again."""
        if self.after:
            self.before.append(self.text)
            self.text = self.after.pop()

    def save(self) -> None:
        """Whole or not at all, in the file's own encoding and with its permissions. Raises BadValueError to refuse."""
        content = self._encoded()
        if self.path.exists() and not os.access(self.path, os.W_OK):
            raise BadValueError(f"{self.path.name} is read-only", "Let it be written, and save again.")
        with write_whole_bytes(self.path) as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
            with suppress(FileNotFoundError):
                shutil.copymode(self.path, stream.name)
            if self.has_changed_on_disk:  # asked last, so that there is least time for it to happen after
                remedy = "Take the file from disk, and make your changes again. Undo then brings yours back."
                raise BadValueError(f"{self.path.name} has changed on disk, and was not saved", remedy)
        self._saved, self._on_disk = self.text, content

    def _bytes(self) -> bytes | None:
        try:
            return self.path.read_bytes()
        except OSError:
            return None

    def _encoded(self) -> bytes:
        if not self._on_disk:
            return self.text.encode()
        for name, mark in _ENCODINGS:
            with suppress(UnicodeError):
                if mark + self._saved.encode(name) == self._on_disk:
                    with suppress(UnicodeError):
                        return mark + self.text.encode(name)
                    return self.text.encode()  # the old code page lacks a letter of the new text
        raise BadValueError(f"{self.path.name} has an encoding that would be damaged", "Save it as UTF-8 first.")
