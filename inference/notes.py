"""Why a result is in doubt and what to do about it, as data that reads as text."""

from collections.abc import Iterator, Mapping
from typing import Any, Self

# What a front door calls each thing that a note may advise; None where it has no such thing.
type Vocabulary = Mapping[str, str | None]


class Use(tuple[str, ...]):
    """The remedy of choosing one of some methods, losses or quantities instead."""

    def __new__(cls, *options: str) -> Self:
        return super().__new__(cls, options)

    def __getnewargs__(self) -> tuple[str, ...]:
        return tuple(self)

    def __str__(self) -> str:
        return f"use {' or '.join(self)}"


class Note(str):
    """A reason with its remedies. It is a string, worded for a caller of `censura.posterior`.

    Another front door words it anew from its parts, with `changed` or `worded`. A plain string
    serves as a note that has a reason and nothing else.

    Attributes
    ----------
    reason : str
    remedies : tuple of Use or str
        Alternatives. They make a sentence of their own if the first starts with a capital.
    cause : str
        The note of a result on which this one rests. It continues the reason.
    besides : str
        A second note, about something else.
    doubt : str
        A doubt about the input, which every result of that input carries.

    Examples
    --------
    >>> note = Note("the chains diverged", "raise target_accept", Use("quadrature"))
    >>> note
    'the chains diverged; raise target_accept, or use quadrature'
    >>> note.worded({"quadrature": None})
    'the chains diverged; raise target_accept'
    """

    reason: str
    remedies: tuple[Use | str, ...]
    cause: str
    besides: str
    doubt: str

    def __new__(
        cls, reason: str, *remedies: Use | str, cause: str = "", besides: str = "", doubt: str = ""
    ) -> Self:
        advice = ", or ".join(map(str, remedies))
        text = _joined(reason + cause, ". " if advice[:1].isupper() else "; ", advice)
        note = super().__new__(cls, _joined(_joined(text, ". Besides, ", besides), "; ", doubt))
        note.reason, note.remedies = reason, remedies
        note.cause, note.besides, note.doubt = cause, besides, doubt
        return note

    def __getnewargs__(self) -> tuple[str]:
        return (str(self),)

    @classmethod
    def of(cls, note: str) -> "Note":
        """Return a note as it is, and a plain string as a note."""
        return note if isinstance(note, Note) else cls(note)

    def changed(self, **parts: Any) -> "Note":
        """Return the same note with some of its parts replaced."""
        parts = vars(self) | parts
        return Note(parts.pop("reason"), *parts.pop("remedies"), **parts)

    def and_also(self, other: str) -> "Note":
        """Add a second note after this one."""
        if not self or not other:
            return self or Note.of(other)
        return self.changed(besides=Note.of(self.besides).and_also(other))

    def _remedies_in(self, vocabulary: Vocabulary) -> Iterator[Use | str]:
        for remedy in self.remedies:
            if not isinstance(remedy, Use):
                yield remedy
            elif options := dict.fromkeys(filter(None, (vocabulary.get(o, o) for o in remedy))):
                yield Use(*options)

    def worded(self, vocabulary: Vocabulary) -> "Note":
        """Return the note with the remedies that a front door offers, under its names for them."""
        inner = {"cause": self.cause, "besides": self.besides}
        inner = {part: Note.of(note).worded(vocabulary) for part, note in inner.items() if note}
        return self.changed(remedies=tuple(self._remedies_in(vocabulary)), **inner)


def _joined(first: str, separator: str, second: str) -> str:
    return separator.join(filter(None, (first, second)))
