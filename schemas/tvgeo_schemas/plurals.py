"""Formats a count with its noun, as in `1 user` and `2,000 users`."""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
