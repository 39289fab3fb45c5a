"""The public names of the library and the client, the command line's flags, and what would break them.

Each name maps to its parameters: ``name`` is required, ``name=`` optional, and ``*name`` by keyword only.
"""

import dataclasses
import importlib
import inspect
import pkgutil

import typer.main
from pydantic import BaseModel

import pvassay
from pvassay_cli.main import app


def public_names():
    """Describe everything that programs may rely on."""
    inner = [module.name for module in pkgutil.walk_packages(pvassay.__path__, "pvassay.")]
    names = {}
    for module in map(importlib.import_module, ["pvassay", *inner, "pvassay_client"]):
        for name in getattr(module, "__all__", ()):
            names |= _describe(f"{module.__name__}.{name}", getattr(module, name))
    return dict(sorted((names | _commands("pvassay", typer.main.get_command(app), "command ")).items()))


def python_breaks(old, new):
    """List the names that are gone, and the calls that would no longer work."""
    found = []
    for name, before in old.items():
        if (after := new.get(name)) is None:
            found.append(f"{name} is gone")
            continue
        positions = [[p.rstrip("=") for p in each.split() if p[0] not in "*-"] for each in (before, after)]
        had, has = ({p.strip("*="): p.endswith("=") for p in each.split()} for each in (before, after))
        if positions[0] != positions[1][: len(positions[0])]:
            found.append(f"{name} changed its positional parameters")
        found += [f"{name} lost {parameter}" for parameter in had if parameter not in has]
        found += [
            f"{name} now requires {p}" for p, optional in has.items() if not optional and had.get(p, True)
        ]
    return found


def _describe(name, thing):
    if not inspect.isclass(thing):
        return {name: _parameters(thing) if inspect.isfunction(thing) else ""}
    if issubclass(thing, BaseModel):
        fields = thing.model_fields.items()
        names = {name: " ".join(f"*{field}{'' if info.is_required() else '='}" for field, info in fields)}
    else:
        built_by_callers = inspect.isfunction(thing.__init__) and not dataclasses.is_dataclass(thing)
        names = {name: _parameters(thing.__init__) if built_by_callers else ""}
    for ancestor in thing.__mro__:
        if ancestor.__module__.startswith("pvassay"):
            annotated = () if issubclass(thing, BaseModel) else inspect.get_annotations(ancestor)
            for member in {*vars(ancestor), *annotated}:
                if not member.startswith(("_", "model_")):
                    value = getattr(thing, member, None)
                    names[f"{name}.{member}"] = (
                        _parameters(value) if inspect.isroutine(value) and callable(value) else ""
                    )
    return names


def _parameters(function):
    return " ".join(
        ("*" if p.kind in (p.KEYWORD_ONLY, p.VAR_KEYWORD) else "")
        + p.name
        + ("" if p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD) else "=")
        for p in inspect.signature(function).parameters.values()
        if p.name != "self"
    )


def _commands(name, command, prefix):
    flags = (
        flag + ("" if p.required else "=") for p in command.params for flag in (*p.opts, *p.secondary_opts)
    )
    names = {prefix + name: " ".join(flags)}
    for inner, subcommand in getattr(command, "commands", {}).items():
        names |= _commands(f"{name} {inner}", subcommand, prefix)
    return names
