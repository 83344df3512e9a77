"""Methods in turn, and methods around a method."""

from collections.abc import Iterator

import attrs

from wlcp_framework.engine.registry import default_engine
from wlcp_framework.interfaces.method import Method, Search, Step
from wlcp_framework.values.parameters import check_instance, instance_of


@attrs.frozen(init=False)
class Chain(Method):
    """Each method that applies, in turn, until one settles the problem."""

    stage = ""

    methods: tuple[Method, ...]

    def __init__(self, *methods: Method) -> None:
        for index, method in enumerate(methods):
            check_instance(f"methods[{index}]", method, Method)
        self.__attrs_init__(methods)

    def steps(self, search: Search) -> Iterator[Step]:
        return search.run(*self.methods)


@attrs.frozen
class Wrapper(Method):
    """Adds something to another method, by default the default engine."""

    stage = ""

    method: Method = attrs.field(factory=default_engine, validator=instance_of(Method))

    def applies(self, search: Search) -> bool:
        return self.method.applies(search)
