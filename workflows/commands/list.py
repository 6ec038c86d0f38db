"""Show the bundled experiments, and the kinds of model, design, estimator and cluster."""

import argparse
import shutil
import textwrap
from collections.abc import Mapping


def add_arguments(parser: argparse.ArgumentParser) -> None:
    pass


def handle(options: argparse.Namespace) -> None:
    import yaml

    from ..config.groups import choices, text_of
    from ..config.kinds import REGISTRIES

    def texts(group: str) -> dict[str, str]:
        return {name: text_of(group, name) for name in choices(group)}

    experiments = {name: yaml.safe_load(text) for name, text in texts("experiment").items()}
    _section("Experiments", {name: c.get("description", "") for name, c in experiments.items()})
    for title, group in (("Models", "model"), ("Designs", "design"), ("Estimators", "estimators")):
        kinds = sorted(REGISTRIES[group].kinds().items())
        _section(title, {name: _first_line(kind.__doc__) for name, kind in kinds})
    _section("Clusters", {name: _first_line(text[1:]) for name, text in texts("cluster").items()})
    print("Run one with: microergodic run experiment=NAME")


def _first_line(text: str | None) -> str:
    return (text or "").strip().partition("\n")[0].replace("``", "`")


def _section(title: str, entries: Mapping[str, str]) -> None:
    indent = max(map(len, entries), default=0) + 4
    width = max(indent + 30, shutil.get_terminal_size((120, 0)).columns)
    print(title)
    for name, text in entries.items():
        head = f"  {name}".ljust(indent)
        lines = textwrap.fill(text, width, initial_indent=head, subsequent_indent=" " * indent)
        print(lines or head.rstrip())
    print()
