"""What a word suggests where nothing else settles a doubt: a column of nodes, another column, or a sentence."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from poslp.formats.edges.columns import Pair, is_attribute, key, twins

# Words that head a column of nodes as readily as they name a node.
ROLES = re.compile(
    r"(?:name|node|vertex|person|friend|user|item|parent|child|left|right|sender|receiver|recipient|caller|callee"
    r"|follower|followee|worker|job|task|author|paper|actor|movie|employee|manager|neighbou?r|first|second)(?:id|name)?"
)
_THINGS = re.compile(
    r"(?:home|away|winner|loser|buyer|seller|customer|product|supplier|student|course|teacher|boss|partner|member|club"
    r"|gene|protein|drug|disease|city|station|airport|team|player|driver|rider|machine|page|word|citing|cited"
    r"|reportsto|knows|follows|sink|ego|alter)(?:id|name)?[12ab]?"
)
_PROPERTIES = re.compile(
    r"n|num|qty|quantity|total|freq|frequency|strength|since|until|age|day|week|month|season|round|hours?|minutes?"
    r"|seconds|depth|level|rank|size|stars|grade|salary|fare|toll|flow|volume|demand|speed|lanes|delay|prob|probability"
    r"|confidence|similarity|status|category|relation|relationship|description|road|street|route|line|link|goals"
    r"|when|game|match|trip|ts"
)
_PROSE = re.compile(
    r"of|in|on|for|the|and|with|by|per|between|are|is|graph|network|edges|list|data|table|figure|example|roads|links"
    r"|routes|connections|distances"
)
_RELATIONS = re.compile(r"\W+|to|and|with|vs\.?|knows|likes|follows|cites|links|calls|has|is\w?a|p[pd]|interacts\w*")


def names_nodes(name: str) -> bool:
    return bool(ROLES.fullmatch(key(name)) or _THINGS.fullmatch(key(name)))


def are_two_ends(names: Sequence[str], pair: Pair) -> bool:
    """Whether the names of these columns go together, as p and q do, or buyer and seller."""
    first, second = (key(names[at]) for at in pair)
    letters = len(first) == len(second) == 1 and ord(second) == ord(first) + 1
    return letters or twins(first, second) is not None or (names_nodes(first) and names_nodes(second))


def names_property(name: str) -> bool:
    """Whether the name may be for something that an edge has. `is_attribute` has the words that are sure to be."""
    return is_attribute(name) or bool(_PROPERTIES.fullmatch(key(name)))


def is_prose(words: Iterable[str]) -> bool:
    return any(_PROSE.fullmatch(word.lower().strip(",.:")) for word in words)


def is_relation(word: str) -> bool:
    """Whether it is what stands between two nodes in a statement such as "Al knows Bo"."""
    return bool(_RELATIONS.fullmatch(word.lower()))


def spelling(word: str) -> tuple[bool, bool, bool]:
    """What the names of one graph's nodes tend to have in common."""
    return word[:1].isdigit(), word[:1].isupper(), len(word) == 1 and word.isalpha()
