"""Settings arranged as they are under `obj.aa_admm`, and their values. Needs no Blender."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

from ....solver.settings import Setting

Table: TypeAlias = Mapping[str, "Setting | Table | list[Table]"]
"""Settings by name. An inner table is a group, and `[table]` is a list of any number of those."""


class KindsTable(dict[str, Setting]):
    """The settings of a row whose `kind` decides which options it uses, and their defaults."""

    def __init__(
        self,
        common: dict[str, Setting],
        options: dict[str, Setting],
        by_kind: dict[str, dict[str, Setting]],
    ) -> None:
        super().__init__(common | options)
        self.used_by = {kind: common | own for kind, own in by_kind.items()}


def settings_under(group: Any, table: Table) -> Iterator[tuple[Any, str, Setting]]:
    """Each setting of `table` and of its inner tables, after its property group and its name."""
    for name, entry in table.items():
        if isinstance(entry, Setting):
            yield group, name, entry
        elif isinstance(entry, list):
            for row in getattr(group, name):
                yield from settings_under(row, entry[0])
        else:
            yield from settings_under(getattr(group, name), entry)


def sections_of(table: Table) -> list[str]:
    """The sidebar's folded parts that the settings name, in the order of their first mention."""
    found: list[str] = []
    for entry in table.values():
        if isinstance(entry, Setting):
            found.append(entry.section)
        elif not isinstance(entry, list):
            found += sections_of(entry)
    return [section for section in dict.fromkeys(found) if section]
