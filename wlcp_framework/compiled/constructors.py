"""What stands in compiled code for a class that only stores its arguments."""

import inspect
from typing import Any

from numba import extending, typeof, types

from wlcp_framework.compiled.twins import packed


def constructor(kind: Any, signature: inspect.Signature, converters: list[Any]) -> Any:
    """Builds a twin of this kind. Each field has a parameter, and a converter or None."""

    def build(typing: Any, *given: Any, **named: Any) -> Any:
        bound = signature.bind(*given, **named).arguments
        arguments = [
            types.unliteral(bound[name]) if name in bound else typeof(parameter.default)
            for name, parameter in signature.parameters.items()
        ]
        functions = [converter and typing.resolve_value_type(converter) for converter in converters]
        calls = [
            function and typing.resolve_function_type(function, (argument,), {})
            for function, argument in zip(functions, arguments, strict=True)
        ]
        twin = kind(
            call.return_type if call else argument
            for call, argument in zip(calls, arguments, strict=True)
        )

        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            fields = []
            for value, argument, function, call in zip(
                values, arguments, functions, calls, strict=True
            ):
                if call:
                    value = context.cast(builder, value, argument, call.args[0])
                    fields.append(context.get_function(function, call)(builder, [value]))
                else:
                    context.nrt.incref(builder, argument, value)
                    fields.append(value)
            return packed(context, builder, twin, context.make_tuple(builder, twin.members, fields))

        return twin(*arguments), generate

    first = inspect.Parameter("typing", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    whole = signature.replace(parameters=[first, *signature.parameters.values()])
    build.__signature__ = whole  # type: ignore[attr-defined]
    return extending.intrinsic(build)
