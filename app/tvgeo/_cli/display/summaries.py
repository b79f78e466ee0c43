"""The labelled lines with which the commands close: what was read, tagged, stored and swept."""

from pathlib import Path
from typing import TYPE_CHECKING

from tvgeo._jobs import losses
from tvgeo._jobs.inputs import PostFiles
from tvgeo._jobs.tally import SURE_COUNTRY, Tally
from tvgeo_core.method.neighbourhoods import RIGHT_KM
from tvgeo_core.records import Level, Source
from tvgeo_core.settings import LIKELY
from tvgeo_schemas.formats.by_name.roles import ROLES
from tvgeo_schemas.plurals import counted

if TYPE_CHECKING:
    from tvgeo._jobs.follow import Following
    from tvgeo._jobs.ingest import Ingestion
    from tvgeo._jobs.tag import Tagged
    from tvgeo_batch.sweep.checkpoints import Step
    from tvgeo_batch.sweep.drift import Drift
    from tvgeo_batch.sweep.sweep import Sweep
    from tvgeo_stream.engine import Stats

Lines = dict[str, str]

_THIN_SHARE = 0.1
_WARNINGS_SHOWN = 20


def of_input(posts: PostFiles) -> Lines:
    lines = {"read": counted(posts.posts, "post")}
    if posts.notices:
        lines["read"] += f" and {counted(posts.notices, 'notice')}"
    skipped = [f"{count:,} {reason}" for reason, count in posts.skipped.most_common()]
    if posts.rejected:
        where = f"kept in {posts.rejects}" if posts.rejects else "--rejects FILE would keep them"
        skipped.append(f"{posts.rejected:,} unreadable ({where})")
    lines["skipped"] = ", ".join(skipped) or "nothing"
    if posts.unresolved:
        lines["unresolved"] = f"{counted(posts.unresolved, 'mention')} of handles with no known id"
    if posts.undated:
        lines["undated"] = f"{counted(posts.undated, 'post')}, giving no GPS home"
    if posts.opted_out:
        lines["consent"] = f"{counted(len(posts.opted_out), 'account')} not located, for lack of consent"
    return lines | _of_columns(posts) | _of_warnings(posts)


def _of_columns(posts: PostFiles) -> Lines:
    """A line for each column that was used, with one of its values."""
    used = sorted(posts.columns, key=lambda column: (ROLES.index(column[0]), column[1]))
    examples = posts.choices.memory.examples if posts.choices.memory else {}
    shown = [(f"{role}={name[:60]}".replace("\n", "\\n"), examples.get(name, "")) for role, name in used]
    width = max((len(each) for each, _ in shown), default=0)
    lines = [f"{each:<{width}}  {example[:48]}".rstrip() for each, example in shown]
    return {"columns": "\n".join(lines)} if used else {}


def _of_warnings(posts: PostFiles) -> Lines:
    warnings = sorted(posts.warnings)[:_WARNINGS_SHOWN] + posts.idle_columns()
    return {f"warning {number}" if number > 1 else "warning": text for number, text in enumerate(warnings, 1)}


def of_geotags(tally: Tally, engine: "Tagged") -> Lines:
    lines = _of_tagged(tally) | of_held_back(tally.held_back, "post", engine)
    removed = [f"{counted(tally.deleted, 'deleted post')} left out"] * bool(tally.deleted)
    removed += [f"any fix or place tag of {counted(tally.scrubbed, 'post')} removed"] * bool(tally.scrubbed)
    return lines | ({"taken back": "; ".join(removed)} if removed else {})


def of_held_back(count: int, what: str, engine: "Tagged") -> Lines:
    if not count:
        return {}
    least = engine.geotags.least_confidence(engine.settings.uses.geotag)
    return {
        "held back": f"guesses for {counted(count, what)}, with a confidence under {least:g}; "
        "--min-confidence 0 gives them"
    }


def _of_tagged(tally: Tally) -> Lines:
    counts = tally.by_source
    tagged, estimates = counts.total() - counts[Source.NONE], tally.estimates
    if not tagged:
        return {"tagged": "none"}
    parts = [f"{counts[each]:,} {each.name.lower()}" for each in Source if each and counts[each]]
    lines = {"tagged": f"{tagged:,} ({tagged / counts.total():.1%}): {', '.join(parts)}"}
    if tally.by_level:
        levels = ", ".join(
            f"{tally.by_level[each]:,} {each.name.lower()}" for each in reversed(Level) if each
        )
        sure = tally.sure_countries / counts.total()
        lines["levels"] = (
            f"{levels}; {sure:.1%} of posts have a country that is stated or at {SURE_COUNTRY} or more"
        )
    if estimates:
        guesses = f", {estimates - tally.likely:,} guesses" if estimates > tally.likely else ""
        lines["network"] = (
            f"{tally.likely:,} likely right (confidence {LIKELY} or more){guesses}; "
            f"expect {tally.expected_right / estimates:.0%} of all within {RIGHT_KM:.0f} km"
        )
    return lines


def of_thin_graph(tally: Tally, engine: "Tagged") -> Lines:
    """Advice for when the graph reliably places few of the posts that have no home."""
    cities = (
        tally.by_level[Level.CITY]
        if tally.by_level
        else tally.by_source.total() - tally.by_source[Source.NONE]
    )
    homeless = tally.by_source.total() - cities + tally.estimates
    if tally.likely >= _THIN_SHARE * homeless:
        return {}
    finding = f"the graph reliably places {tally.likely / homeless:.1%} of the posts that have no home"
    if not (any(engine.stats.homes.values()) or tally.by_source[Source.BIO]):
        advice = "no user has a home to start from; add posts with profiles, bios or GPS, or give --homes"
    elif not engine.settings.uses.most_mentioners:
        advice = "it counts only users who mention each other, and --evidence all counts every mention"
    else:
        advice = (
            "even with every mention it can do little; only more posts by these users, or more homes, help"
        )
    return {"thin graph": f"{finding}: {advice}"}


def of_dates(engine: "Tagged", undated: int = 0) -> Lines:
    return losses.by_date(engine.settings, engine.stats, undated)


def of_unused_homes(tally: Tally, homes: Path | None) -> Lines:
    if not homes or not tally.by_source.total() or tally.by_source[Source.PROVIDED]:
        return {}
    return {"note": f"no post's author is in {homes}; does it spell ids as the posts do?"}


def of_state(stats: "Stats") -> Lines:
    sources = ", ".join(f"{count:,} {source.name.lower()}" for source, count in stats.homes.items() if count)
    homes = counted(sum(stats.homes.values()), "home") + (f" ({sources})" if sources else "")
    weak_ties = f"{counted(stats.weak_ties, 'weak tie')}, " if stats.weak_ties else ""
    return {"state": f"{counted(stats.edges, 'edge')}, {weak_ties}{homes}"}


def of_ingestion(posts: PostFiles, run: "Ingestion") -> Lines:
    engine = run.folder.engine
    lines = (
        of_input(posts)
        | of_geotags(run.tally, engine)
        | of_state(engine.stats)
        | of_dates(engine, posts.undated)
    )
    lines["model"] = "calibrated by a sweep" if engine.is_calibrated else "the shipped default"
    return lines | ({"sweeps": f"{run.sweeps:,}"} if run.sweeps else {}) | of_thin_graph(run.tally, engine)


def of_following(run: "Following", engine: "Tagged | None" = None) -> Lines:
    counts = run.follower.counts
    lines = {
        "read": f"{counted(counts['read'], 'post')} and {counted(counts['notices'], 'notice')}",
        "written" if engine else "published": counted(counts["written"], "post"),
    }
    troubles = {
        "unreadable": ("skipped", "unreadable event", ""),
        "without profile": (
            "no profile",
            "post",
            " whose author's consent was not known in time, and so null",
        ),
        "gaps": ("lost", "gap", " that could not be replayed"),
    }
    lines |= {
        label: counted(counts[each], what) + rest
        for each, (label, what, rest) in troubles.items()
        if counts[each]
    }
    if engine and run.tally:
        lines |= of_geotags(run.tally, engine) | of_state(engine.stats) | of_dates(engine)
    return lines


def of_sweep(result: "Sweep") -> Lines:
    return result.summary() | {f"step {step.number}": step_line(step) for step in result.steps}


def step_line(step: "Step") -> str:
    return f"{step.located:,} located, total variation {step.variation_km:,.0f} km, {step.seconds:.2f} s"


def of_drift(drift: "Drift") -> Lines:
    moves = f" (median {drift.median_km:,.2f} km, p99 {drift.p99_km:,.2f} km, max {drift.max_km:,.2f} km)"
    moved = f"{drift.moved:,} moved{moves if drift.moved else ''}"
    return {
        "drift": f"{moved}, {drift.gained:,} gained a location, {drift.lost:,} lost theirs",
        "corrected": f"{drift.corrected:,} trajectories ({drift.missing:,} new)",
    }
