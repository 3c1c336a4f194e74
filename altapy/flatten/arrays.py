"""Sizes the arrays, and shares out the overrides among their items."""

from altapy.flatten.constants import Constants
from altapy.flatten.scopes import Array, Override, Site, first_subscript, index_in, needs_subscript, out_of_range
from altapy.flatten.unroll import Unroller
from altapy.gts.expressions import INTEGER
from altapy.syntax.diagnostics import Diagnostics
from altapy.syntax.limits import ELEMENTS
from altapy.syntax.tree import Subscript


class Arrays:
    def __init__(self, constants: Constants, unroller: Unroller, diagnostics: Diagnostics) -> None:
        self.unroller = unroller
        self._constants = constants
        self._diagnostics = diagnostics
        self._sizing: set[Array] = set()

    def size(self, array: Array) -> int | None:
        """None after a fault, which is reported."""
        if array.size is not None or array.is_broken:
            return array.size
        dimension = array.slot.member.dimensions[array.dimension]
        if array in self._sizing:
            return self._error(f"the size of '{array.name}' depends on the array itself", array, dimension)
        self._sizing.add(array)
        size = self._declared_size(array, dimension)
        self._sizing.remove(array)
        if size is None or array.is_broken:
            array.is_broken = True
            return None
        ELEMENTS.enforce(size, f"'{array.name}', of size {size:,},", dimension.position)
        array.size = size
        for override in array.overrides:
            indices, below = self.selected(array, override)
            for index in indices:
                if index in array.items:  # an override's index has read this item
                    self._error(f"an index into '{array.name}' depends on the array itself", array, dimension)
                array.selected.setdefault(index, []).append(below)
        return size

    def selected(self, array: Array, override: Override) -> tuple[range, Override]:
        """The indices that an override's next subscript names, and the override past that subscript."""
        (text, rest), written, size = first_subscript(override.path), override.setting.path, self.size(array)
        subscripts = [each for each in getattr(written, "parts", ()) if isinstance(each, Subscript)]
        indices: range | None = None
        if size is None:
            pass
        elif (index := index_in(text)) is not None:
            indices = range(index, index + 1)
        elif text == "*":
            indices = range(1, size + 1)
        elif subscript := next((each for each in subscripts if each.text == text), None):
            indices = self.unroller.indices(subscript, Site(override.reader, override.context))
        else:
            self._diagnostics.error(
                needs_subscript(array.slot.member.name.text), written.position, override.reader.name
            )
        if indices and size is not None and (outside := [i for i in (indices[0], indices[-1]) if not 1 <= i <= size]):
            self._diagnostics.error(out_of_range(outside[0], array.name, size), written.position, override.reader.name)
            indices = None
        return indices or range(0), override.below(rest)

    def _declared_size(self, array: Array, dimension: Subscript) -> int | None:
        bounds = [each for each in (dimension.first, dimension.last) if each is not None]
        site = Site(array.scope, array.slot.context)
        values = [self._constants.value(each, INTEGER, site, "an array's size") for each in bounds]
        if not values or None in values:
            return None
        if len(values) == 2 and values[0] != 1:
            return self._error(f"an array's indices start at 1, not at {values[0]}", array, dimension)
        if values[-1] < 0:
            return self._error(f"the size of '{array.name}' is {values[-1]}, but must be at least 0", array, dimension)
        return values[-1]

    def _error(self, cause: str, array: Array, dimension: Subscript) -> int | None:
        self._diagnostics.error(cause, dimension.position, array.scope.name)
        array.is_broken = True
        return None
