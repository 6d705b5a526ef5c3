"""Which column plays which role in a problem.

A reader states the roles that it needs, as a `TableForm`. ``--columns`` decides first, then the
headings, then what the remaining columns hold. What is still open is a doubt, which stops the
reading.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from feasvqc._io.tables.columns import IGNORE, Holds, TableColumn, choose_labels, listing
from feasvqc._io.tables.vocabulary import means, mentions, plain, stem
from feasvqc._io.text import shown

NAME = "name"
_SURELY_COUNTS = 5  # rows, from which data is unlikely to count up by coincidence


@dataclass(frozen=True)
class Role:
    """What a problem needs of a column.

    Attributes:
        name: what ``--columns`` calls it. A heading may say the same.
        meanings: those of the vocabulary that a heading may have, the best first.
        holds: numbers; keys, which name things and may repeat; or either.
        optional: whether a table may lack it.
        several: whether it takes every column that fits, where otherwise that is a doubt.
        by_contents: whether a column may get it for being the only one left.
    """

    name: str
    meanings: tuple[str, ...] = ()
    holds: Literal["numbers", "keys", "either"] = "numbers"
    optional: bool = False
    several: bool = False
    by_contents: bool = True

    def suits(self, column: TableColumn) -> bool:
        return self.holds != "numbers" or column.holds is Holds.NUMBERS


@dataclass(frozen=True)
class TableForm:
    """The roles in one form of table.

    Attributes:
        what: the form, for messages: "an edge list".
        roles: in the order in which people write them.
        named: whether each row is a thing, which further columns may name.
        ordered: whether that order is a convention that holds without headings.
    """

    what: str
    roles: tuple[Role, ...]
    named: bool = False
    ordered: bool = False

    def role_called(self, word: str) -> str | None:
        """The role that ``--columns`` means by a word."""
        names = [role.name for role in self.roles if role.name.casefold() == word.casefold()]
        names += [role.name for role in self.roles if means(word, *role.meanings[:1])]
        if self.named and means(word, "name", "serial"):
            names.append(NAME)
        return IGNORE if word == IGNORE else next(iter(names), None)

    def key_roles(self) -> list[str]:
        return [role.name for role in self.roles if role.holds == "keys"]

    def usage(self) -> str:
        needed = [role for role in self.roles if not role.optional] or self.roles
        pairs = ",".join(f"{role.name}=COLUMN" for role in needed)
        return f"give --columns {pairs}, with headings or numbers from 1"


@dataclass
class Casting:
    """The columns of each role, and how they were found."""

    layout: TableForm
    free: list[TableColumn]
    columns: dict[str, list[TableColumn]] = field(default_factory=dict)
    guessed: list[str] = field(default_factory=list)  # roles that only the contents gave
    doubt: str | None = None

    def open_roles(self) -> list[Role]:
        return [role for role in self.layout.roles if role.name not in self.columns]

    def eligible(self) -> list[TableColumn]:
        return [c for c in self.free if c.role is None and c.listed is not False]

    def give(self, role: str, columns: list[TableColumn]) -> None:
        self.columns.setdefault(role, []).extend(columns)
        taken = {column.index for column in columns}
        self.free = [column for column in self.free if column.index not in taken]


def cast_by_headings(layout: TableForm, columns: list[TableColumn], left_out: list[str]) -> Casting:
    """The roles that ``--columns`` and the headings give. Those ``left_out`` get no column."""
    casting = Casting(layout, columns)
    for word in left_out:
        casting.give(layout.role_called(word) or word, [])
    for column in columns:
        if column.role not in (None, IGNORE):
            casting.give(layout.role_called(column.role) or column.role, [column])

    _claim(casting, lambda role, column: column.heading == role.name and not role.meanings)
    _claim(casting, lambda role, column: _repeats_name(role, column.heading))
    for rank in range(max(len(role.meanings) for role in layout.roles)):
        _claim_by_meaning(casting, rank)
    for role in layout.roles:
        rivals = casting.columns.get(role.name, [])
        if len(rivals) > 1 and not role.several:
            casting.doubt = (
                f"each of the columns {listing(rivals)} may be the {role.name!r}; choose one, as "
                f"in --columns {shown(f'{role.name}={rivals[0].heading or rivals[0].index + 1}')}"
            )
    return casting


def _repeats_name(role: Role, heading: str) -> bool:
    """Whether the heading is the role's name, where the vocabulary has no word for that."""
    if role.meanings:
        return False
    words = plain(heading)
    return plain(role.name) in (words, stem(words).strip() if role.several else words)


def _claim_by_meaning(casting: Casting, rank: int) -> None:
    def says(role: Role, column: TableColumn) -> bool:
        return means(column.heading, *role.meanings[rank : rank + 1])

    def hints(role: Role, column: TableColumn) -> bool:
        ranked = rank < len(role.meanings) and role.suits(column)
        return ranked and mentions(column.heading, role.meanings[rank])

    _claim(casting, says, also=hints)
    _claim(casting, hints)


def _claim(
    casting: Casting,
    matches: Callable[[Role, TableColumn], bool],
    also: Callable[[Role, TableColumn], bool] | None = None,
) -> None:
    """Give each open role the columns that match it and no other. Several take ``also`` too."""
    roles, claims = casting.open_roles(), dict[Role, list[TableColumn]]()
    for column in casting.eligible():
        matched = [role for role in roles if matches(role, column)]
        if also and not matched:
            matched = [role for role in roles if role.several and also(role, column)]
        if len(matched) == 1:
            claims.setdefault(matched[0], []).append(column)
    for role, columns in claims.items():
        best = Holds.TEXT if role.holds == "keys" else Holds.NUMBERS
        casting.give(role.name, [column for column in columns if column.holds is best] or columns)


def cast_by_contents(casting: Casting) -> None:
    """Fill the open roles from the columns that are left, and find the names of the rows."""
    roles = [role for role in casting.open_roles() if role.by_contents]
    _cast_keys(casting, [role for role in roles if role.holds == "keys"])
    _cast_numbers(casting, [role for role in roles if role.holds == "numbers"])
    for role in casting.layout.roles:
        if not role.optional and not casting.columns.get(role.name) and not casting.doubt:
            needed = " and ".join(repr(r.name) for r in casting.layout.roles if not r.optional)
            casting.doubt = (
                f"{casting.layout.what} needs the columns {needed}; label them, "
                f"{casting.layout.usage()}, or check --delimiter"
            )
    if casting.layout.named and NAME not in casting.columns:
        candidates = [column for column in casting.free if _can_name_rows(column, casting)]
        casting.give(NAME, choose_labels(candidates))


def _can_name_rows(column: TableColumn, casting: Casting) -> bool:
    used = [other.index for columns in casting.columns.values() for other in columns]
    leads = column.index < min(used, default=0)
    if column.role is not None or means(column.heading, "unit"):
        return False
    if column.is_label():
        return means(column.heading, "name") or leads or all(column.cells())
    whole = leads and all(cell.isdecimal() for cell in column.cells())
    return whole and column.listed is None and column.is_distinct()


def _cast_keys(casting: Casting, roles: list[Role]) -> None:
    if not roles:
        return
    pool = [column for column in casting.eligible() if column.holds is not Holds.NOTHING]
    texts = [column for column in pool if column.holds is Holds.TEXT]
    unremarked = [c for c in texts if not means(c.heading, "remark", "attribute", "serial")]
    keyed = [column for column in pool if means(column.heading, "identifier")]
    unnumbered = [column for column in pool if not _numbers_rows(column)]
    fitting = [group for group in (texts, unremarked, keyed) if len(group) == len(roles)]
    if any(column.listed for column in pool):
        found = pool
    elif fitting:
        found = fitting[0]
    elif len(texts) > len(roles):
        return
    else:
        found = unnumbered if len(unnumbered) >= len(roles) else pool
    for role, column in zip(roles, found, strict=False):
        casting.give(role.name, [column])
        casting.guessed.append(role.name)


def _numbers_rows(column: TableColumn) -> bool:
    if column.holds is not Holds.IDENTIFIERS:
        return False
    bare = not column.heading or means(column.heading, "serial")
    return column.is_distinct() if bare else column.counts()


def _cast_numbers(casting: Casting, roles: list[Role]) -> None:
    pool = [column for column in casting.eligible() if column.holds is Holds.NUMBERS]
    listed = any(column.listed for column in pool)
    if not listed:
        pool = [c for c in pool if not means(c.heading, "attribute", "total", "limit")]
    needed = [role for role in roles if not role.optional]
    keys = [c.index for key in casting.layout.key_roles() for c in casting.columns.get(key, [])]
    if not needed and not listed:  # what stands before an edge's ends names it
        pool = [c for c in pool if not (c.heading and c.index < min(keys, default=0))]
    spare = len(pool) == len(roles) + 1 and roles and pool[0].counts()
    if spare and (len(roles) > 1 or (needed and not pool[0].heading and len(pool[0].rows) > 2)):
        pool = pool[1:]  # it numbers the rows
    if not roles or not pool or len(pool) < len(needed):
        return
    in_order = len(pool) == 1 or casting.layout.ordered or listed
    if len(pool) > len(roles) or not in_order:
        names = " and ".join(repr(role.name) for role in roles)
        pairs = ",".join(f"{role.name}=COLUMN" for role in roles)
        casting.doubt = casting.doubt or (
            f"nothing says which of the columns {listing(pool)} hold {names}; label them, give "
            f"--columns {pairs} with headings or numbers from 1, or check --delimiter"
        )
        return
    for role, column in zip(needed if len(pool) == len(needed) else roles, pool, strict=False):
        if role.optional and column.heading and not listed and may_number_rows(column):
            casting.doubt = casting.doubt or (
                f"the column {shown(column.heading)} may hold the {role.name!r}, or number the "
                f"rows; give --columns {shown(f'{role.name}={column}')} or "
                f"--columns {shown(f'ignore={column}')}"
            )
        casting.give(role.name, [column])
        if not listed:
            casting.guessed.append(role.name)


def may_number_rows(column: TableColumn) -> bool:
    """Whether the column counts up for too long, or from too low, to be taken for data."""
    from_zero = len(column.rows) > 2 and column.rows[0].at(column.index) == "0"
    return (from_zero or len(column.rows) >= _SURELY_COUNTS) and column.counts()
