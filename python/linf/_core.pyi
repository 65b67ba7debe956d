from collections.abc import Callable
from typing import Any

version: str

class Error(ValueError): ...

class Source:
    principal_point: Any
    principal_points: bytes | None
    image_size: Any

def call(
    function: str, arguments: dict[str, Any], progress: Callable[[dict[str, Any]], bool] | None
) -> Any: ...
