"""The commands on online bidding."""

import json as json_module
import math
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..options import Group, Option
from .registry import command, declared
from .terminal import say

if TYPE_CHECKING:
    from ..paper.certificates import Certificate, ClosedForm

BIDDING = "Online bidding"
PLOTTED = 12  # values of n at which the plot solves the LP


def _as_json(**fields: Any) -> str:
    return json_module.dumps({"format_version": 1, **fields}, allow_nan=False)


def _at_most(ratio: Fraction) -> float:
    """The nearest float that does not overstate a proven ratio."""
    return float(ratio) if float(ratio) <= ratio else math.nextafter(float(ratio), 0)


def _decimals(proof: "Certificate | ClosedForm") -> str:
    """A valid certificate's ratio, rounded down. One in closed form shows all the decimals that it was made for."""
    assert proof.ratio is not None
    places = 9 if hasattr(proof, "thresholds") else max(9, len(str(proof.m)) + 2)
    whole, part = divmod(math.floor(proof.ratio * 10**places), 10**places)
    return f"{whole}.{f'{part:0{places}}'.rstrip('0') or 0}"


def _proves(proof: "Certificate | ClosedForm") -> str:
    if hasattr(proof, "thresholds"):
        n = proof.thresholds[-1]
        size = f"{n:,}" if n < 10**12 else f"a number of {len(str(n))} digits"
    else:
        size = f"{proof.m + 1}^{proof.steps}" if proof.steps + proof.m < 10**40 else "(m + 1)^steps"
    return f"no randomized bidder on [n] has a ratio below {_decimals(proof)}, where n is {size}."


def _verdict(proof: "Certificate | ClosedForm") -> str:
    if proof.ratio is None:
        return _as_json(valid=False, ratio=None)
    more = {} if hasattr(proof, "thresholds") else {"ratio_decimal": _decimals(proof)}
    return _as_json(valid=True, ratio=_at_most(proof.ratio), **more)


@command(
    "bidding",
    BIDDING,
    "-n 100",
    n=Option(Group.QUESTION, int, "N", "The thresholds are 1, …, N.", ..., ("-n",)),
    **declared("out json quiet"),
)
def bidding(n: int, json: bool, out: Path | None, quiet: bool) -> None:
    """Find the best possible ratios of online bidding on [n]."""
    from ..core import files
    from ..paper import best_bidders

    best_bidders.check_size(n)
    paths = [out / name for name in ("bidding.json", "bidder.json", "certificate.json", "ratios.png")] if out else []
    files.check_writable(paths)
    best, (fraction, bids) = best_bidders.best_randomized(n), best_bidders.best_deterministic(n)
    summary = _as_json(
        n=n,
        randomized_ratio=best.ratio,
        deterministic_ratio=float(fraction),
        deterministic_fraction=str(fraction),
        deterministic_bids=bids,
    )
    if json:
        print(summary, flush=True)
    else:
        print(f"On [{n}], the best randomized bidder has the ratio {best.ratio:.9f}; the limit is e = {math.e:.9f}.")
        print(
            f"The best deterministic one has {fraction} = {float(fraction):.9f}; the limit is 4. It bids {bids}.",
            flush=True,
        )
    if out:
        sets = [{"probability": chance, "bids": own} for chance, own in best.bidder]
        texts = summary, _as_json(n=n, ratio=best.ratio, bid_sets=sets), best.certificate.to_json()
        for path, text in zip(paths, texts):
            files.write_whole(path, text.encode() + b"\n")
        files.write_whole(paths[-1], _plot(n, best.ratio))
        if not quiet:
            say(f"Wrote {', '.join(path.name for path in paths)} in {out}")


def _plot(n: int, ratio: float) -> bytes:
    from ..output import plots
    from ..paper.best_bidders import best_deterministic, best_randomized

    few, many = (sorted({round(n ** (i / count)) for i in range(count + 1)}) for count in (PLOTTED, 10 * PLOTTED))
    randomized = [ratio if size == n else best_randomized(size).ratio for size in few]
    deterministic = {size: float(best_deterministic(size)[0]) for size in many}
    return plots.render(plots.bidding_figure(few, randomized, deterministic), "png")


@command(
    "certify",
    BIDDING,
    "--ratio 2.7 --out certificate.json",
    ratio=Option(Group.QUESTION, str, "R", "The ratio to prove, below e, to any number of decimals.", ...),
    out=Option(Group.OUTPUT, Path, "FILE", "Where to write the certificate.", ...),
    **declared("json quiet"),
)
def certify(ratio: str, out: Path, json: bool, quiet: bool) -> None:
    """Write a proof that no randomized bidder beats a ratio."""
    from ..core import files
    from ..paper import certificates

    files.check_writable([out])
    proof = certificates.certify(ratio)
    files.write_whole(out, proof.to_json().encode() + b"\n")
    print(_verdict(proof) if json else f"Proven: {_proves(proof)}")
    if not quiet:
        what = (
            f"{len(proof.thresholds):,} thresholds" if hasattr(proof, "thresholds") else "a certificate in closed form"
        )
        say(f"Wrote {what} to {out}. To check that: incmedians verify {out}")


def check_certificate(file: str, json: bool) -> bool:
    """What `verify` does with a certificate: check it in whole numbers, and say whether it is valid."""
    from ..paper.certificates import Certificate

    proof = Certificate.load(file)
    if json:
        print(_verdict(proof))
    elif proof.ratio is not None:
        print(f"Valid: {_proves(proof)}")
    elif isinstance(proof, Certificate) and proof.violation:
        print("Not valid: the condition of Lemma 1 fails at t = {}, b = {}.".format(*proof.violation))
    else:
        print("Not valid: π is zero throughout, which proves nothing.")
    return proof.valid
