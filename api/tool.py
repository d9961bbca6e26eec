"""A tool is declared once, as a typed function. Its Python call, its dialog and its page in the manual all follow.

Each parameter's annotation is `Annotated[type, declaration]`. Those that are not in the signature are the keys of the
`TypedDict` that its `**options` unpack, so that tools share groups of them by inheritance.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import wraps
from typing import TYPE_CHECKING, Any, get_args

from .lazy import core
from .parameters import Parameter, listed
from .python_run import PythonRun
from .run import Run

if TYPE_CHECKING:
    from typing_extensions import Concatenate, ParamSpec, Unpack

    Arguments = ParamSpec("Arguments")
else:

    class Unpack:
        """`typing.Unpack` of a `TypedDict`, which Python has from 3.11 on."""

        def __class_getitem__(cls, options: type) -> type:
            return options


TOOLS: dict[str, Tool] = {}


class Tool:
    """A function whose first argument is the `Run`, and what the toolbox says of it.

    numbers: the label of each number that it returns in QGIS, by id.
    help: paragraphs, from the docstring and from the parameters' explanations.
    """

    def __init__(
        self, function: Callable[..., None], id: str, title: str, group: str, tags: str, numbers: Mapping[str, str]
    ) -> None:
        self.function, self.id, self.numbers = function, id, numbers
        self.title, self.group, self.tags = title, group, tags
        _, *named, options = inspect.signature(function).parameters.values()
        self.parameters: list[Parameter] = []
        arguments = [self._declared(one) for one in named]
        for name, annotation in options.annotation.__annotations__.items():
            arguments.append(self._declared(inspect.Parameter(name, options.KEYWORD_ONLY, annotation=annotation)))
        self.signature = inspect.Signature(arguments)
        text, _, usage = inspect.cleandoc(function.__doc__ or "").partition("\n\nReturns:")
        self.help = [" ".join(paragraph.split()) for paragraph in text.split("\n\n")]
        self.help += [one.explanation for one in self.parameters if one.explanation]
        self.usage = f"Returns:{usage}"

    def checked(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Return the values as the function takes them, or raise. Both are by id."""
        values = {one.id: one.checked(values.get(one.id)) for one in self.parameters}
        given = self._by_keyword(values)
        for one in self.parameters:
            if one.check:
                one.check(given)
        return values

    def execute(self, run: Run) -> Any:
        """Run the function on the run's checked values, and return what the run delivers."""
        with run, core.reporting_to(run.progress), run.explaining_refusals():
            run.stage_outputs(self.parameters)
            self.function(run, **self._by_keyword(run.values))
            with core.span(0, 0):
                return run.deliver()

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        for name in keywords.keys() - self.signature.parameters.keys():
            known = ", ".join(self.signature.parameters)
            raise TypeError(f"{self.function.__name__} takes no argument '{name}'. Its arguments are {known}.")
        values: dict[str, Any] = {}
        for name, value in self.signature.bind(*arguments, **keywords).arguments.items():
            ids = [one.id for one in self.parameters if one.keyword == name]
            parts = listed(value) if len(ids) > 1 and value not in (None, True, False) else [value] * len(ids)
            if len(parts) != len(ids):
                raise core.InputError(f"{name} makes several maps. Give True, or a path for each.")
            values.update(zip(ids, parts))
        return self.execute(PythonRun(self.id, self.title, self.checked(values)))

    @property
    def docstring(self) -> str:
        arguments = (f"    {one.keyword}: {one.label}. {one.help}" for one in self.parameters)
        return "\n\n".join([*self.help, "\n".join(["Args:", *arguments]), self.usage])

    def _declared(self, argument: inspect.Parameter) -> inspect.Parameter:
        """Take note of an argument's declarations, and return it as the public signature shows it."""
        kind, *declarations = get_args(argument.annotation)
        default = declarations[0].default if argument.default is argument.empty else argument.default
        name = argument.name
        self.parameters += [
            replace(one, keyword=name, id=one.id or name.upper(), default=default) for one in declarations
        ]
        is_needed = argument.kind != argument.KEYWORD_ONLY and argument.default is argument.empty
        return argument.replace(annotation=kind, default=argument.empty if is_needed else default)

    def _by_keyword(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """A keyword that stands for two outputs gets the first that is asked for."""
        given: dict[str, Any] = {}
        for one in self.parameters:
            given[one.keyword] = given.get(one.keyword) or values[one.id]
        return given


def tool(
    id: str, title: str, group: str, tags: str, numbers: Mapping[str, str] | None = None
) -> Callable[[Callable[Concatenate[Run, Arguments], None]], Callable[Arguments, Any]]:
    """Return the decorator that adds a function to the `TOOLS`, and turns it into its public call."""

    def decorate(function: Callable[..., None]) -> Callable[..., Any]:
        TOOLS[id] = declared = Tool(function, id, title, group, tags, numbers or {})

        @wraps(function)
        def call(*arguments: Any, **keywords: Any) -> Any:
            return declared(*arguments, **keywords)

        call.__doc__, vars(call)["__signature__"] = declared.docstring, declared.signature
        return call

    return decorate
