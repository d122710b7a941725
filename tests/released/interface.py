"""The public names, parameters and flags of the treeops that is on the path, as JSON."""

import inspect
import json

import click

import treeops
from treeops.cli import commands
from treeops.estimator import RevenueClustering


def parameters_of(function):
    found = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def names():
    public = {name: getattr(treeops, name) for name in treeops.__all__}
    for module in ("edit", "draw"):
        own = public.pop(module)
        public |= {f"{module}.{name}": getattr(own, name) for name in own.__all__}
    found = {}
    for name, member in (public | {"RevenueClustering": RevenueClustering}).items():
        is_error = isinstance(member, type) and issubclass(member, Exception)
        found[name] = [] if is_error else parameters_of(member)
        for key in vars(member) if isinstance(member, type) else ():
            if not key.startswith("_"):
                value = getattr(member, key)
                found[f"{name}.{key}"] = parameters_of(value) if inspect.isfunction(value) else []
    own = (key for key in dir(treeops.Tree.from_newick("(a,b);")) if not key.startswith("_"))
    return {f"Tree.{key}": [] for key in own} | found  # with what only an instance has


def flags(command=commands, path="treeops"):
    found = {
        path: sorted(
            f"{flag} {choice}".strip()
            for p in command.params
            for flag in (p.opts + p.secondary_opts if isinstance(p, click.Option) else [])
            for choice in ["", *getattr(p.type, "choices", ())]
        )
    }
    for name, below in getattr(command, "commands", {}).items():
        found |= flags(below, f"{path} {name}")
    return found


if __name__ == "__main__":
    entries = (f"{json.dumps(k)}: {json.dumps(v)}" for k, v in (names() | flags()).items())
    print("{\n" + ",\n".join(entries) + "\n}")
