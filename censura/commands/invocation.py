"""The shell command that repeats the one being run."""

import os
import shlex
from typing import Any

import typer


def repeating_command(context: typer.Context, **fixed: Any) -> str:
    """Spell the command with its arguments quoted; ``fixed`` replaces the values of options."""
    arguments, options = [], []
    for parameter in context.command.params:
        value = (context.params | fixed).get(str(parameter.name))
        if value is None or value == parameter.default:
            continue
        flag = max(parameter.opts, key=len)
        for item in value if isinstance(value, list | tuple) else [value]:
            text = str(item)
            if parameter.param_type_name == "argument":
                like_an_option = text.startswith("-") and text != "-"
                arguments.append(os.path.join(".", text) if like_an_option else text)
            elif isinstance(item, bool):
                options += [flag] if item else parameter.secondary_opts[:1]
            else:
                options += [flag, text]
    return shlex.join([*context.command_path.split(), *arguments, *options])
