"""The summary of a count. It is apart from the other summaries, which load the compiled code."""

from tvgeo_batch.counts.counting import Counting, Counts
from tvgeo_schemas.plurals import counted


def of_counts(counting: Counting, counts: Counts) -> dict[str, str]:
    """A line for each thing that has become of posts. The rarer ones are left out while there are none."""
    question = counting.question
    reasons = {
        "suppressed": f", in cells with fewer than {question.min_users} users",
        "undated": ", which are in no period",
        "outside": ", whose points are in none of the areas",
        "coarser": ", located with no point" if question.areas else f", with no {counting.areas.level}",
    }
    lines = {
        fate: counted(posts, "post") + reasons.get(fate, "")
        for fate, posts in counts.summary.items()
        if posts or fate in ("counted", "suppressed", "coarser", "not located")
    }
    skipped = ", ".join(f"{count:,} {why}" for why, count in counting.reader.skipped.most_common())
    notes = {"skipped": skipped, "warning": "; ".join(sorted(counting.reader.warnings)[:5])}
    return lines | {label: text for label, text in notes.items() if text}
