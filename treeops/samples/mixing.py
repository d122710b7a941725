"""Whether the runs of a Bayesian analysis agree, and how well each one mixes."""

from bisect import bisect
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple, cast

import numpy as np

from treeops.edit.naming import spelled_alike
from treeops.errors import TreeopsError, check_choice, counted, listed, warn
from treeops.samples.matrix import matrix
from treeops.samples.sample import Sample
from treeops.samples.sourced import owner_of
from treeops.samples.summaries import Values, first_without_lengths, share_of_dated_tips
from treeops.samples.tally import Tally
from treeops.tree import Tree, with_rooting
from treeops.tree.arrays import Floats, Ints
from treeops.tree.names import row_names_of

METRICS = ("rf", "idist")
LEAST_FREQUENCY = 0.10  # that a split must reach in some run to count, as in MrBayes
# MrBayes' manual asks for an ASDSF under 0.01, and takes 0.05 as adequate for well-supported parts.
GOOD_ASDSF, TOLERABLE_ASDSF = 0.01, 0.05
GOOD_ESS = 200  # the rule of thumb of Tracer and RWTY
FEWEST_TREES = 4  # in a run, or no autocorrelation can be estimated
ROUNDED_AGE = 1e-4  # of an age: what rounded lengths make it vary by
_FOCAL_TREES = {"rf": 100, "idist": 5}  # an interchange distance costs a hundred times as much
_SPLITS_NAMED = 5
# Runs disagree on a clade's mean age if that differs by so many of its standard errors and by a
# noticeable part of a standard deviation; or by so many standard deviations, however few the trees.
_ERRORS_APART, _NOTICEABLE, _DEVIATIONS_APART = 4, 0.2, 2


class Deviation(NamedTuple):
    """A split's `leaves`, its `frequencies` in the runs, and their standard deviation `sdsf`."""

    leaves: tuple[str, ...]
    frequencies: tuple[float, ...]
    sdsf: float


class AgeGap(NamedTuple):
    """A clade's `leaves`, and in each run its mean age and that age's effective sample size."""

    leaves: tuple[str, ...]
    ages: tuple[float, ...]
    ess: tuple[float, ...]


@dataclass(frozen=True)
class Convergence:
    """How well runs agree. `str` gives the figures with a verdict.

    Attributes:
        runs: their names. A single run is taken as its two halves.
        trees: how many each has.
        asdsf: the average standard deviation of split frequencies, as MrBayes gives it.
        max_sdsf: the largest of those deviations.
        splits: those with the largest, each with its `leaves`, `frequencies` and `sdsf`.
        ess: each run's topological effective sample size; None if it holds a single topology.
            A single run has one, for the whole of it.
        metric: the distance behind `ess` and `traces`.
        rooted: whether clades were counted, in place of splits.
        frequencies: a row for each split that counts, and a column for each run.
        traces: each run's distances to one focal tree, the last of the first run.
        age_gaps: the clades on whose age the runs disagree; None unless these are time trees.
        age_ess: the least effective sample size of a clade's age, in the runs together.
    """

    runs: list[str]
    trees: list[int]
    asdsf: float
    max_sdsf: float
    splits: list[Deviation]
    ess: list[float | None]
    metric: str
    rooted: bool
    frequencies: Floats = field(repr=False, compare=False)
    traces: list[Floats] = field(repr=False, compare=False)
    age_gaps: list[AgeGap] | None = None
    age_ess: float | None = None

    @property
    def ages_agree(self) -> bool | None:
        """Whether the runs agree on the ages of their clades; None unless these are time trees."""
        return None if self.age_gaps is None else not self.age_gaps

    @property
    def converged(self) -> bool:
        """Whether the ASDSF is under 0.01, any ages agree, and every ESS is 200 or more."""
        is_mixed = all(size is None or size >= GOOD_ESS for size in (*self.ess, self.age_ess))
        return self.asdsf < GOOD_ASDSF and is_mixed and not self.age_gaps

    @property
    def verdict(self) -> str:
        """A sentence, with the thresholds behind it."""
        subject = "The runs" if len(self.ess) > 1 else "The halves of the run"
        if self.asdsf < GOOD_ASDSF:
            agreement = f"agree (ASDSF under {GOOD_ASDSF})"
        elif self.asdsf < TOLERABLE_ASDSF:
            agreement = f"agree only roughly (ASDSF over {GOOD_ASDSF}, but under {TOLERABLE_ASDSF})"
        else:
            agreement = f"do not agree (ASDSF over {TOLERABLE_ASDSF}; under {GOOD_ASDSF} is good)"
        if None in self.ess:
            mixing = "a run holds a single topology, so either the data are decisive or it is stuck"
        elif min(filter(None, self.ess)) >= GOOD_ESS:
            mixing = f"there are enough independent trees (ESS of {GOOD_ESS} or more)"
        else:
            mixing = f"there are too few independent trees (ESS under {GOOD_ESS})"
        advice = "" if self.converged else " Run longer, or check the burn-in."
        if self.age_gaps is not None:
            differing = f"differ for {counted(len(self.age_gaps), 'clade')}"
            least = f", and their least ESS is {self.age_ess:,.0f}" if self.age_ess else ""
            advice = f" The ages {differing if self.age_gaps else 'agree'}{least}.{advice}"
        return f"{subject} {agreement}, and {mixing}.{advice}"

    def __str__(self) -> str:
        what = counted(len(self.frequencies), "clade" if self.rooted else "split")
        lines = [
            self.verdict,
            f"ASDSF {self.asdsf:.4f} over {what}; the largest deviation is {self.max_sdsf:.4f}",
        ]
        for deviation in self.splits:
            shares = " against ".join(f"{share:.3f}" for share in deviation.frequencies)
            lines.append(f"  {shares}: {listed(deviation.leaves, 4)}")
        for gap in (self.age_gaps or [])[:_SPLITS_NAMED]:
            ages = " against ".join(f"{age:.4g}" for age in gap.ages)
            lines.append(f"  age {ages}: {listed(gap.leaves, 4)}")
        parts = zip(self.runs, self.trees) if len(self.ess) > 1 else [("the run", sum(self.trees))]
        for (name, count), ess in zip(parts, self.ess):
            size = "no ESS" if ess is None else f"ESS {ess:,.0f}"
            lines.append(f"{size} in {name}, of {counted(count, 'tree')}")
        return "\n".join(lines)


def effective_sizes(series: Floats) -> Floats:
    """Of each row. Autocorrelations are summed in pairs while those are positive and fall (Geyer's
    initial monotone sequence). It is never more than the row's length, and NaN for a constant."""
    n = series.shape[1]
    spectrum = np.fft.rfft(series - series.mean(axis=1, keepdims=True), 2 * n)
    covariance = np.fft.irfft(spectrum * spectrum.conj())[:, : n - n % 2]
    pairs = np.minimum.accumulate(covariance[:, ::2] + covariance[:, 1::2], axis=1).clip(0)
    variance = np.where(np.ptp(series, axis=1) > 0, covariance[:, 0], np.nan)
    return n / np.maximum(1, 2 * pairs.sum(axis=1) / variance - 1)


class _Distances:
    """From a few focal trees to others."""

    def __init__(self, tally: Tally, metric: str) -> None:
        from scipy.sparse import csr_array

        self._rooted = tally.rooted
        self._trees = (
            [with_rooting(t, tally.rooted) for t in tally.sample.topologies()]
            if metric == "idist"
            else []
        )
        is_inner = (tally.size > 1) & (tally.size < tally.n - (not tally.rooted))
        held = [
            (batch, splits, splits.is_top & is_inner[splits.cluster])
            for batch, splits in tally.parts
        ]
        trees = np.concatenate([batch.first + splits.tree[rows] for batch, splits, rows in held])
        clusters = np.concatenate([splits.cluster[rows] for _, splits, rows in held])
        shape = len(tally.sample), len(tally.size)
        self.holds = csr_array((np.ones(len(trees), np.float32), (trees, clusters)), shape)

    def of(self, focal: Ints, trees: slice) -> Floats:
        if self._trees:
            rows = [self._trees[place] for place in focal.tolist()]
            quick = matrix(
                self._trees[trees], reference=rows, rooted=self._rooted, resolve=True, time_limit=0
            )
            return quick.values.astype(np.float64)
        rows, columns = self.holds[focal], self.holds[trees]
        shared = (rows @ columns.T).toarray()
        return (rows.sum(axis=1)[:, None] + columns.sum(axis=1) - 2 * shared).astype(np.float64)


def convergence(
    runs: Iterable[Iterable[Tree]] | Iterable[Tree],
    *,
    names: Iterable[str] | None = None,
    metric: str = "rf",
    rooted: bool | None = None,
    loose_names: bool = False,
) -> Convergence:
    """Say whether the runs of a Bayesian analysis have converged on the same trees.

    Args:
        runs: the trees of each run after its burn-in, as `read_all(path, burnin="10%")` gives them.
            A single run is split in halves.
        names: what to call the runs.
        metric: the distance for the topological ESS and the traces: "rf", or "idist" for the
            length of a quickly found path of interchanges.
        rooted: by default, True unless any tree is unrooted.
        loose_names: as for `idist`.

    Returns:
        A `Convergence`, with the ASDSF, the splits that differ most, and for each run the median
        ESS of its distances to evenly spaced focal trees (Lanfear, Hua and Warren, 2016).

    Raises:
        TreeopsError: if the trees' leaves differ, or a run has under 4 trees (a single one, 8).

    >>> one, other = Tree.from_newick("(a,b,(c,d));"), Tree.from_newick("(a,c,(b,d));")
    >>> found = convergence([[one] * 4, [one, one, other, other]])
    >>> round(found.asdsf, 3), found.converged
    (0.354, False)
    """
    given = list(runs)
    is_one_run = given and isinstance(given[0], Tree)
    streams = cast(list[Iterable[Tree]], [given] if is_one_run else given)
    names = row_names_of(names or (f"run {n + 1}" for n in range(len(streams))), len(streams))
    return _convergence(streams, names, metric, rooted, loose_names)


def _convergence(
    runs: Sequence[Iterable[Tree]],
    names: list[str],
    metric: str,
    rooted: bool | None,
    loose_names: bool,
) -> Convergence:
    check_choice("the metric", metric, METRICS)
    starts = [0]

    def every_tree() -> Iterator[Tree]:
        for run, name in zip(runs, names):
            count = 0
            for count, tree in enumerate(run, 1):  # noqa: B007
                yield tree
            if count < (fewest := FEWEST_TREES * (2 if len(runs) == 1 else 1)):
                raise TreeopsError(
                    f"{name} has {counted(count, 'tree')}, and at least {fewest} are needed"
                )
            starts.append(starts[-1] + count)

    def of_run(place: int) -> str:
        run = bisect(starts, place) - 1
        return owner_of(runs[run], f" of {names[run]}")(place - starts[run])

    trees = spelled_alike(every_tree()) if loose_names else every_tree()
    tally = Tally(Sample(trees, rooted, False, of_run))
    distances, whole = _Distances(tally, metric), [slice(*ends) for ends in pairwise(starts)]
    parts = whole
    if len(runs) == 1:
        parts = [slice(0, starts[1] // 2), slice(starts[1] // 2, starts[1])]
        names = ["the first half", "the second half"]
    for name, part in zip(names, parts):
        if not tally.weights[part].any():
            raise TreeopsError(f"every tree of {name} has a weight of 0")
    shares = np.column_stack(
        [tally.weights[run] @ distances.holds[run] / tally.weights[run].sum() for run in parts]
    )
    if len(set(tally.sample.weights)) > 1:
        warn("the trees have weights, which count in the split frequencies but not in the ESS")
    counting = np.flatnonzero(shares.max(axis=1) >= LEAST_FREQUENCY - 1e-12)
    sdsf = shares[counting].std(axis=1, ddof=1)
    worst = [
        split for split in np.argsort(-sdsf, kind="stable")[:_SPLITS_NAMED].tolist() if sdsf[split]
    ]
    splits = [
        Deviation(
            _side(tally, counting[split]), tuple(shares[counting[split]].tolist()), sdsf.item(split)
        )
        for split in worst
    ]
    trace = distances.of(np.array([whole[0].stop - 1]), slice(None))[0]
    return Convergence(
        names,
        [run.stop - run.start for run in parts],
        float(sdsf.mean()) if len(sdsf) else 0.0,
        float(sdsf.max(initial=0)),
        splits,
        [_topological_ess(distances, run, _FOCAL_TREES[metric]) for run in whole],
        metric,
        tally.rooted,
        shares[counting],
        [trace[run] for run in whole],
        *_compared_ages(tally, parts, np.flatnonzero(shares.min(axis=1) >= 0.5)),
    )


def _compared_ages(
    tally: Tally, runs: list[slice], clusters: Ints
) -> tuple[list[AgeGap] | None, float | None]:
    """Of the root, and of the clades that are in half of each run's trees."""
    has_ages = tally.sample.rooted and first_without_lengths(tally) is None
    if not has_ages or share_of_dated_tips(tally) <= 0.5:
        return None, None
    clusters, gaps, least = np.append(tally.root, clusters), [], np.inf
    for cluster, ages in zip(clusters.tolist(), Values(tally, clusters).of("height")):
        series = [ages[run][~np.isnan(ages[run])] for run in runs]
        means, variances = (np.array([*map(moment, series)]) for moment in (np.mean, np.var))
        if variances.max() <= (ROUNDED_AGE * means.max()) ** 2:  # the age was fixed
            sizes, variances = np.array([*map(len, series)]), (ROUNDED_AGE * means) ** 2
        else:
            sizes = np.nan_to_num([effective_sizes(run[None])[0] for run in series], nan=1)
            least = min(least, sizes.sum())
        apart, deviation = np.ptp(means), np.sqrt(variances.mean())
        error = np.sqrt(2 * np.mean(variances / sizes))
        if apart > min(
            max(_ERRORS_APART * error, _NOTICEABLE * deviation), _DEVIATIONS_APART * deviation
        ):
            gaps.append(AgeGap(_side(tally, cluster), tuple(means.tolist()), tuple(sizes.tolist())))
    return gaps, float(least) if least < np.inf else None


def _side(tally: Tally, cluster: int) -> tuple[str, ...]:
    leaves = set(tally.leaves_of(cluster))
    is_other = not tally.rooted and 2 * len(leaves) > tally.n
    return tuple(
        name for leaf, name in enumerate(tally.sample.names) if (leaf in leaves) != is_other
    )


def _topological_ess(distances: _Distances, run: slice, most: int) -> float | None:
    focal = np.unique(np.linspace(run.start, run.stop - 1, most).round().astype(np.int64))
    series = distances.of(focal, run)
    # A focal tree's 0 to itself is no draw from the run, and would hide the autocorrelation.
    is_other = np.arange(run.start, run.stop) != focal[:, None]
    sizes = effective_sizes(series[is_other].reshape(len(focal), -1))
    if np.isnan(sizes).all():
        return float(run.stop - run.start) if series.any() else None
    return float(np.nanmedian(sizes))
