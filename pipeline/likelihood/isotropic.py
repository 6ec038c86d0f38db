"""Fitting a likelihood to a model of the form variance × correlation(decay × distance)."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array, Indices
from ..errors import SettingError
from ..fits import Fits, Status
from ..models import Isotropic
from ..search import Optimum, minimise
from ..simulation.state_space import state_size
from ..sites import Sample, Sites
from . import terms
from .bivariate import BivariateProfile
from .box import OPTIONAL, Box, Interval, family
from .coordinates import Coordinates, search_ranges
from .forms import LARGEST_SMALL_SUBSET, Form, form_of
from .gram import Gram
from .kalman_forms import KalmanForm
from .pairs import is_markov
from .problem import Problem
from .profile import MeanProfile, ScaleProfile, VarianceProfile

if TYPE_CHECKING:
    from ..cell import Cell
    from ..estimators.likelihood import Likelihood

_FAILURE = (
    "the criterion is not finite anywhere in the box: the data are constant, or the covariance is "
    "singular in floating point. Allow larger decays, or a nugget."
)


class IsotropicProblem(Problem):
    def __init__(
        self, assumed: Isotropic, estimator: "Likelihood", truth: dict[str, float]
    ) -> None:
        self._estimator = estimator
        self._box = box = estimator.box_for(assumed, truth)
        shape = {name: value for name, value in box.known.items() if name == "smoothness"}
        self._model = assumed.model_copy(update=shape)
        named = {*map(family, estimator.fixed), *estimator.free}
        self.parameters = tuple(
            name
            for name in assumed.truth()
            if name != "variogram_scale" and (family(name) not in OPTIONAL or family(name) in named)
        )
        held = self._derived({name: np.array(value) for name, value in box.known.items()})
        self.known = box.known | {name: float(value) for name, value in held.items()}

    def check(self, cell: "Cell") -> None:
        box, sites = self._box, cell.sites
        if "decay" in box.free and not self._model.smooth_in_decay:
            message = f"the {self._model.kind} likelihood has kinks."
            raise SettingError(("fixed",), f"{message} Fix decay, or use quadratic_variation.")
        means = [name for name in box.intervals if family(name) == "mean"]
        if len(means) > 1 and "mean" in map(family, self._estimator.bounds):
            raise SettingError(
                ("bounds", "mean"), "can't be bounded in a bivariate model. Remove it."
            )
        if len({box[name].is_point for name in means}) > 1:
            raise SettingError(("fixed",), "should fix both components' means, or neither.")
        if not self._has_nugget and len(repeated := sites.repeated()):
            place = ", ".join(f"{x:.10g}" for x in repeated[0])
            message = f"assumes no nugget, yet the location ({place}) occurs more than once."
            raise SettingError((), f"{message} Add free: [nugget], or remove the repeats.")
        if "decay" in box.free and self._estimator.extent(sites)[1] < 2:
            message = "has no subset of two points, so it says nothing of the decay. Fix decay."
            raise SettingError((), message)

    def check_at_truth(self, cell: "Cell") -> None:
        """Skipped where it would take long: the fits are then flagged as on the singular edge."""
        subsets, size = self._extent(cell.sites)
        if self._has_nugget or self._largest_subset(cell.sites) <= 2 or subsets * size**2 > 1e7:
            return
        decay = np.clip([cell.truth["decay"]], *self._box["decay"])
        nothing = Sample(cell.sites, np.zeros((1, cell.size)))
        form = self._form(cell.sites)
        if np.isnan(form.evaluate(nothing, None, self._model, decay, np.zeros((1, 1)))[0]).any():
            raise SettingError(
                (),
                f"its covariance matrix is singular in floating point at decay {decay[0]:g}, with "
                f"points {cell.sites.separation:.3g} apart. Raise the decay, lower the smoothness "
                "or design.n, set a model.nugget, or use an estimator on fewer points at a time.",
            )

    def searched(self, cell: "Cell") -> dict[str, tuple[float, float]]:
        bounds = {name: self._box[name] for name in self._box.free}
        return {**bounds, **search_ranges(self._model, self._box, cell.sites)}

    def fit(self, sample: Sample) -> Fits:
        """A nugget's bounds are no box in the search's coordinates, so they are met face by face."""
        fits = self._fit(sample, self._box)
        if "nugget" not in self._box.free:
            return fits
        low, high = self._box["nugget"]
        outside = np.flatnonzero(
            (fits.estimates["nugget"] < low) | (fits.estimates["nugget"] > high)
        )
        fits.criterion[outside] = np.inf
        for bound in filter(math.isfinite, (low, high) if len(outside) else ()):
            part = Sample(sample.sites, sample.values[outside])
            face = self._fit(part, self._box.holding("nugget", bound))
            lower = face.criterion < fits.criterion[outside]
            for name, values in face.estimates.items():
                fits.estimates[name][outside[lower]] = values[lower]
            fits.criterion[outside[lower]] = face.criterion[lower]
        fits.status[outside] = Status.ON_BOUND
        return fits

    def _fit(self, sample: Sample, box: Box) -> Fits:
        sites, gram = sample.sites, Gram(sample, box)
        spread = gram.mean_square if self._has_nugget else 1.0
        coordinates = Coordinates.of(self._model, box, sites, spread)
        count = terms.count(self._estimator.described(sites), sites.size)
        form = self._form(sites)
        surface = _Surface(gram, form, coordinates, count)
        profile = self._profile(box, gram, coordinates)
        largest = self._largest_subset(sites)
        filtered = isinstance(form, KalmanForm)
        axes = coordinates.axes(largest > 2 or filtered, 2 < largest < sites.size or filtered)
        optimum = minimise(axes, surface, profile)
        with np.errstate(all="ignore"):
            estimates, status = self._estimates(optimum, profile, gram, coordinates)
            level = profile.components * (optimum.log_det + math.log(2 * math.pi))
            criterion = count * (level + profile.value(optimum.squares))
        failed = status == Status.FAILED
        reported = {name: np.where(failed, np.nan, estimates[name]) for name in self.parameters}
        return Fits.of(reported, status, criterion, _FAILURE)

    def _profile(self, box: Box, gram: Gram, coordinates: Coordinates) -> ScaleProfile:
        profile: ScaleProfile
        if self._model.components == 2:
            profile = BivariateProfile(box["variance_1"], box["variance_2"], box["correlation"])
        else:
            profile = VarianceProfile(
                box["nugget" if coordinates.ratio_sets_variance else "variance"]
            )
        return MeanProfile(profile, gram.mean_interval) if gram.has_constant else profile

    def _estimates(
        self, optimum: Optimum, profile: ScaleProfile, gram: Gram, coordinates: Coordinates
    ) -> tuple[dict[str, Array], np.typing.NDArray[np.uint8]]:
        box, solved = coordinates.box, profile.solve(optimum.squares)
        on_bound = np.zeros(len(optimum.status), dtype=bool)
        for name in solved.keys() & {*box.free}:
            low, high = gram.mean_interval if family(name) == "mean" else box[name]
            on_bound |= (solved[name] == low) | (solved[name] == high)
        values = coordinates.parameters(list(optimum.position)) | solved
        if coordinates.ratio_sets_variance:
            values["variance"] = np.clip(solved["variance"] / values["ratio"], *box["variance"])
        if "variance" in values:
            values["nugget"] = values["ratio"] * values["variance"]
        for index, name in enumerate(name for name in solved if family(name) == "mean"):
            values[name] = np.clip(gram.centres[:, index] + gram.unit * solved[name], *box[name])
        values |= {name: np.array(value) for name, value in box.known.items()}
        status = optimum.status.copy()
        status[on_bound & (status != Status.SINGULAR_EDGE) & (status != Status.FAILED)] = (
            Status.ON_BOUND
        )
        return values | self._derived(values), status

    def _derived(self, values: dict[str, Array]) -> dict[str, Array]:
        """The microergodic parameters that these values determine."""
        free_power = "smoothness" in self._box.free
        if self._model.power is None or not values.keys() >= {
            "decay",
            *["smoothness"] * free_power,
        }:
            return {}
        factor = values["decay"] ** (2 * values["smoothness"] if free_power else self._model.power)
        variances = {name: value for name, value in values.items() if family(name) == "variance"}
        return {
            name.replace("variance", "microergodic"): v * factor for name, v in variances.items()
        }

    @property
    def _has_nugget(self) -> bool:
        return "nugget" in self._box and self._box["nugget"] != Interval(0, 0)

    def _markov(self, sites: Sites) -> bool:
        return (
            is_markov(self._model, sites, self._has_nugget) and "smoothness" not in self._box.free
        )

    def _form(self, sites: Sites) -> Form:
        markov, smooth = self._markov(sites), self._model.smooth_in_decay
        if not markov and (stages := self._stages(sites)):
            return KalmanForm(
                stages, terms.count(self._estimator.described(sites), sites.size), sites
            )
        return sites.remember(
            ("form", self._estimator.structure, markov, smooth),
            lambda: form_of(self._estimator.described(sites), sites, markov, smooth),
        )

    def _stages(self, sites: Sites) -> int:
        """The size of the state, if the full likelihood can be had from a Kalman filter."""
        whole = self._extent(sites) == (1, sites.size) and "smoothness" not in self._box.free
        if not whole or not (stages := state_size(self._model, sites)):
            return 0
        description = self._estimator.described(sites)
        joint = not isinstance(description, terms.LeaveOneOut) and not description[0].given
        return stages if joint else 0

    def _largest_subset(self, sites: Sites) -> int:
        """The largest matrix that is factored, where pairs and filters count as 2."""
        return 2 if self._markov(sites) or self._stages(sites) else self._extent(sites)[1]

    def _extent(self, sites: Sites) -> tuple[int, int]:
        key = ("extent", self._estimator.structure)
        return sites.remember(key, lambda: self._estimator.extent(sites))

    def cost(self, cell: "Cell") -> float:
        (subsets, size), rows = self._extent(cell.sites), self._rows(cell)
        searched = sum(name in self._box.free for name in ("decay", "smoothness"))
        nodes = (1, 45, 900)[searched] * (8 if self._has_nugget else 1)
        if not self._markov(cell.sites) and (stages := self._stages(cell.sites)):
            return size * (1e-4 + 2e-9 * nodes * rows * stages)
        if self._largest_subset(cell.sites) <= 2:
            each = 3e-10 if cell.sites.grid and cell.sites.dimension == 1 else 4e-9
            return 2e-3 + rows * (5e-8 * nodes + each * subsets * max(size - 1, 1))
        factor = 1e-8 * size**2 + 1e-11 * size**3
        solve = 3e-11 * size**2 if size > LARGEST_SMALL_SUBSET else 2e-10 * size
        return nodes * subsets * (factor + rows * solve)

    def memory(self, cell: "Cell") -> int:
        subsets, size = self._extent(cell.sites)
        listed = (
            160 * subsets * size if self._largest_subset(cell.sites) <= 2 else 48 * subsets * size
        )
        matrices = (48 if self._has_nugget else 16) * self._largest_subset(cell.sites) ** 2
        return listed + matrices + 32 * self._rows(cell) * cell.size

    def _rows(self, cell: "Cell") -> int:
        columns = self._model.components + any(family(name) == "mean" for name in self._box.free)
        return cell.batch * columns * (columns + 1) // 2


class _Surface:
    """A form in the search's coordinates."""

    def __init__(self, gram: Gram, form: Form, coordinates: Coordinates, count: float) -> None:
        self._gram, self._form, self._coordinates, self._count = gram, form, coordinates, count

    def __call__(self, nodes: Sequence[Array], rows: Indices | None) -> tuple[Array, Array]:
        coordinates = self._coordinates
        if "smoothness" not in coordinates.ranges:
            return self._at_smoothness(coordinates.model, [], nodes, rows)
        layers = []
        for node in nodes[0]:
            smoothness = float(np.exp(node))
            model = coordinates.model.model_copy(update={"smoothness": smoothness})
            layers.append(self._at_smoothness(model, [node], nodes[1:], rows))
        return np.stack([each[0] for each in layers]), np.stack(
            [each[1] for each in layers], axis=1
        )

    def _at_smoothness(
        self, model: Isotropic, held: list[Array], nodes: Sequence[Array], rows: Indices | None
    ) -> tuple[Array, Array]:
        values = self._coordinates.parameters([*held, *np.ix_(*nodes)])
        shape = tuple(map(len, nodes))
        decays = values["decay"].ravel()
        ratios = np.broadcast_to(values["ratio"], shape).reshape(len(decays), -1)
        log_det, squares = self._gram.evaluate(self._form, rows, model, decays, ratios)
        log_det, squares = log_det / self._count, np.multiply(squares, 1 / self._count, out=squares)
        if self._coordinates.ratio_sets_variance:
            # The covariance is then nugget × (correlation / ratio + identity).
            log_det, squares = log_det - np.log(ratios), squares * ratios[..., None]
        return log_det.reshape(shape), squares.reshape(len(squares), *shape, -1)
