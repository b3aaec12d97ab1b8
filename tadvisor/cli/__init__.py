"""The command line. Each command is a function in a module of `commands`, which loads when it is called."""

import atexit
import gc
import io
import os
import signal
import sys
import warnings
from importlib import import_module
from typing import Annotated, Any, NamedTuple

import typer

from tadvisor.cli.usage import PlainCommand, PlainGroup, new_app


class Command(NamedTuple):
    """A command's module in `commands`, and its line in the help."""

    module: str
    summary: str


SECTIONS = {
    "Advice": {
        "demo": Command("run", "Show the console on a simulated morning."),
        "run": Command("run", "Simulate a scenario, and advise on it."),
        "replay": Command("replay", "Advise on a recording, a table, a feed or an HLA federation."),
        "conflicts": Command("conflicts", "List the conflicts that can be foreseen at a time of day."),
        "report": Command("report", "Write one HTML page on a run or replay."),
    },
    "TADs and other files": {
        "check": Command("check", "Validate files, and find gaps and contradictions in TADs."),
        "regress": Command("regress", "Compare each scenario's advice with what is stored."),
        "import-tad": Command("sheets", "Turn a TAD in the printed layout into YAML."),
        "print-tad": Command("sheets", "Give a TAD in the printed layout."),
        "schema": Command("check", "Export the JSON Schema of a YAML format, for an editor."),
    },
    "Track layouts": {
        "import-network": Command("networks", "Turn railML, or ProRail's track model, into a network."),
        "draw": Command("networks", "Draw a network's tracks, as SVG or PNG."),
        "edit": Command("networks", "Edit a network's drawing in the browser."),
    },
    "Studies": {
        "compare": Command("compare", "Run the same days with and without advice, or under two TADs."),
        "tune": Command("compare", "Search for better thresholds in a TAD, by simulation."),
        "learn": Command("likelihood", "Learn from recorded days how likely a prepare is to come true."),
        "score": Command("likelihood", "Give such a model's Brier score, beside two baselines."),
        "calibrate": Command("calibrate", "Fit the simulator's running and dwell times to recorded days."),
        "solve": Command("solve", "Choose routes, orders and times for a DISPLIB dispatching problem."),
        "runtime": Command("runtime", "Compute the shortest running time of a train on a path."),
        "crossing": Command("crossing", "Study a level crossing: trigger points, traffic, collision risk."),
    },
    "Deployment": {
        "serve": Command("service", "Run a source, agents or both, for consoles to attach to."),
        "console": Command("service", "Attach to a post that is being served."),
        "reload": Command("service", "Have a served post take up its edited TADs and post file."),
        "export": Command("service", "Give a served post's advice, and who did what, as JSON lines."),
        "prosody": Command("service", "Set Prosody up as the XMPP server of a post."),
        "hla": Command("hla", "Run the simulator and the agents as HLA federates on CERTI."),
    },
}
COMMANDS = {name: command for section in SECTIONS.values() for name, command in section.items()}


class _LazyGroup(PlainGroup):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self.commands = dict.fromkeys(COMMANDS, self)  # Typer takes its "did you mean" from the keys

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        """Import the command of this name; None if there is none."""
        if cmd_name not in COMMANDS:
            return None
        module, summary = COMMANDS[cmd_name]
        command = getattr(import_module(f"{__name__}.commands.{module}"), cmd_name.replace("-", "_"))
        holder = new_app()
        if isinstance(command, typer.Typer):
            holder.add_typer(command, name=cmd_name, help=summary)
        else:
            holder.command(cmd_name, cls=PlainCommand, help=summary)(command)
        return typer.main.get_group(holder).commands[cmd_name]

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        """List the commands by section, without importing any."""
        width = max(map(len, COMMANDS))
        for title, commands in SECTIONS.items():
            with formatter.section(title):
                formatter.write_dl([(name.ljust(width), command.summary) for name, command in commands.items()])


app = new_app(cls=_LazyGroup)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version  # slow to import

        print(f"tadvisor {version('tadvisor')}")
        raise typer.Exit


@app.callback()
def _about(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Tells a train traffic controller in time which agreed response (TAD) a delay calls for.

    It advises a person. It is no safety system.

    Exit status: 0 done, 1 a check, regression or run failed, 2 bad input or usage, 3 a connection failed.
    """


def _interrupt(*_: object) -> None:
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:  # as for a job that a script put in the background
        raise KeyboardInterrupt
    signal.raise_signal(signal.SIGINT)


def main() -> None:
    """Run the `tadvisor` program."""
    warnings.formatwarning = lambda message, *_, **__: f"{message}\n"  # without the line of code that gave it
    # Imports and input make many objects and few cycles. Looking for those as often as Python does, and once more
    # when the process ends, takes a fifth of a short run.
    gc.set_threshold(100_000, 10, 5)
    atexit.register(gc.freeze)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # numpy would start a spinning thread on each core
    for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):  # end as tidily as on Ctrl-C; no system has all three
        if (stop := getattr(signal, name, None)) and signal.getsignal(stop) is signal.SIG_DFL:
            signal.signal(stop, _interrupt)
    if isinstance(sys.stdout, io.TextIOWrapper):
        encoding = "utf-8" if sys.platform == "win32" else None  # Windows would write to a file in its code page
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    app()
