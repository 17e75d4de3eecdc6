"""Prints the names that no request can list. A release's own interpreter runs this as a script."""

import json
import os
import sys
from importlib.metadata import entry_points

import click
from aiohttp import web

import policies


def commands(group):
    context = click.Context(group)
    named = {f"haulwatch {name}": group.get_command(context, name) for name in group.list_commands(context)}
    for title, command in {"haulwatch": group, **named}.items():
        parameters = command.get_params(click.Context(command, **group.context_settings))
        yield "command haulwatch", title.split()[1:]
        arguments = [one for one in parameters if isinstance(one, click.Argument)]
        for number, argument in enumerate(arguments, 1):
            yield f"command {title} argument {number}", traits(argument)
        for option in parameters:
            for name in (*option.opts, *option.secondary_opts) if option not in arguments else ():
                yield f"command {title} {name}", traits(option)


def traits(parameter):
    found = ["flag" if getattr(parameter, "is_flag", False) else "value"]
    found += ["optional"] * (not parameter.required)
    found += ["repeats"] * (parameter.multiple or parameter.nargs == -1)
    found += [f"${parameter.envvar}"] * bool(parameter.envvar)
    return found + [f"={choice}" for choice in getattr(parameter.type, "choices", ())]


def exports():
    """The promised parameters and the order of fields are held by the tests of `policies` themselves."""
    for name in policies.__all__:
        export = getattr(policies, name)
        own = [kind for kind in getattr(export, "__mro__", ()) if kind.__module__.startswith("policies")]
        members = [member for kind in own for member in (*vars(kind), *kind.__annotations__)]
        yield "python policies", [name]
        if public := [member for member in members if not member.startswith("_")]:
            yield f"python policies.{name}", public


def routes(app):
    """Static files are the page's own affair."""
    for route in app.router.routes():
        if not route.resource.canonical.startswith("/static/"):
            yield f"route {route.resource.canonical}", [route.method]


def main():
    (script,) = entry_points(group="console_scripts", name="haulwatch")
    group = sys.modules[script.load().__module__].haulwatch

    def instead_of_serving(app, **_):
        print(json.dumps([*commands(group), *exports(), *routes(app)]), flush=True)
        os._exit(0)

    web.AppRunner = instead_of_serving
    group(["serve", "--fleet", "fleet.toml", "--db", "routes.db", "--port", "0"])


if __name__ == "__main__":
    main()
