"""The one source of the config's keys, defaults and rules. `mitigate` takes the same options."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from vncdr.circuits.template import GATES, TWO_QUBIT_GATES
from vncdr.config.values import as_list, distinct, lowered, number, text, whole_number
from vncdr.errors import suggest
from vncdr.estimators.methods import METHODS
from vncdr.estimators.zne import levels_needed
from vncdr.limits import MAX_LEVEL, MAX_QUBITS, MAX_SHOTS
from vncdr.stages.records import EXACT

SIMULATING_ENGINES = ("contraction", "mpo", "aer")
ENGINES = (*SIMULATING_ENGINES, "sampler", "external")
_DEVICE_KEYS = {
    "contraction": {"noise", "backend", "layout"},
    "mpo": {"noise", "backend", "layout", "max_bond"},
    "aer": {"noise", "backend", "layout"},
    "sampler": {"backend", "layout", "gates", "approve_shots", "randomizations"},
    "external": {"backend", "layout", "gates", "randomizations"},
}
_FAMILY_KEYS = {
    "random": {"qubits", "layers", "instances"},
    "ising_qaoa": {"qubits", "layers", "instances", "field"},
    "file": {"paths"},
}
_RESERVED_NAMES = ("store", "journal", "logs")


def _whole(least: int, most: int | None = None) -> Any:
    return Annotated[int, Field(ge=least, le=most), BeforeValidator(whole_number)]


def _choice(choices: tuple[str, ...]) -> Any:
    def check(value: object) -> object:
        if lowered(value) not in choices:
            raise ValueError(f"'{value}' is not known. {suggest(value, choices)}")
        return lowered(value)

    return Annotated[Literal[choices], BeforeValidator(check)]


def _some(item: Any) -> Any:
    """One value, or a list of different ones."""
    return Annotated[
        list[item], Field(min_length=1), BeforeValidator(as_list), AfterValidator(distinct)
    ]


def _odd(level: int) -> int:
    if level % 2 == 0:
        raise ValueError(
            f"{level} is even, and a gate must run an odd number of times. Use {level - 1} or "
            f"{level + 1}."
        )
    return level


def _shot_count(value: object) -> int:
    if lowered(value) == "exact":
        return EXACT
    try:
        count = whole_number(value)
    except ValueError:
        count = 0
    if not 1 <= count <= MAX_SHOTS:
        raise ValueError(f"'{value}' is not a shot count. Use 1 to {MAX_SHOTS:.0e}, or 'exact'.")
    return count


Text = Annotated[str, Field(min_length=1), BeforeValidator(text)]
Real = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(number)]
Count: Any = _whole(1, 1_000_000)
Natural: Any = _whole(0)
Positive: Any = _whole(1)
Widths: Any = _some(_whole(2, MAX_QUBITS))
Depths: Any = _some(_whole(1, 10_000))
Levels: Any = _some(Annotated[_whole(1, MAX_LEVEL), AfterValidator(_odd)])
ShotCounts: Any = _some(
    Annotated[int, BeforeValidator(_shot_count, json_schema_input_type=int | Literal["exact"])]
)
Texts: Any = _some(Text)
Qubits: Any = _some(Natural)
Gates: Any = _some(_choice(GATES))
Methods: Any = _some(_choice(METHODS))
Kind: Any = _choice(tuple(_FAMILY_KEYS))
Engine: Any = _choice(ENGINES)
Strategy: Any = _choice(("gaussian", "nearest"))
Recipe: Any = _choice(("tuned", "paper"))


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: object) -> object:
        if not isinstance(given, dict):
            keys = ", ".join(cls.model_fields)
            raise ValueError(f"'{given}' is not a section. Give keys and values from: {keys}.")
        distinct([lowered(key) for key in given])
        for key in given:
            if lowered(key) not in cls.model_fields:
                raise ValueError(f"unknown key '{key}'. {suggest(key, cls.model_fields)}")
        return {lowered(key): value for key, value in given.items() if value is not None}

    def _only(self, allowed: set[str], selector: str) -> None:
        if unused := sorted(self.model_fields_set - allowed - {selector}):
            raise ValueError(
                f"'{unused[0]}' does not apply to {selector} '{getattr(self, selector)}', which "
                f"takes: {', '.join(sorted(allowed))}. Remove it, or change the {selector}."
            )


class Circuits(Section):
    kind: Kind
    qubits: Widths = [8]
    layers: Depths = [4]
    instances: Count = 30
    field: Real = 2.0
    paths: Texts = []

    @model_validator(mode="after")
    def _fits_kind(self) -> Self:
        self._only(_FAMILY_KEYS[self.kind], "kind")
        for key in ("paths",) if self.kind == "file" else ("qubits", "layers"):
            if key not in self.model_fields_set:
                raise ValueError(f"kind '{self.kind}' needs '{key}'. Add it.")
        return self


class Device(Section):
    engine: Engine = "contraction"
    noise: Any = None  # a built-in name or a file; from Python, also an Aer NoiseModel
    backend: Any = None  # "module:attribute"; from Python, also the object itself
    max_bond: Positive | None = None
    layout: Qubits | None = None
    gates: Gates | None = None
    approve_shots: Natural | None = None
    randomizations: Count = 8

    @model_validator(mode="before")
    @classmethod
    def _noise_alone(cls, given: object) -> object:
        return {"noise": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _fits_engine(self) -> Self:
        self._only(_DEVICE_KEYS[self.engine], "engine")
        if self.noise is not None and self.backend is not None:
            raise ValueError("'noise' and 'backend' both give a noise model. Keep one.")
        if self.engine == "sampler" and self.backend is None:
            raise ValueError("engine 'sampler' needs 'backend', such as 'mylab:make_backend'.")
        gates = set(self.gates or GATES)
        if not ({"rz", "sx"} <= gates and gates.intersection(TWO_QUBIT_GATES)):
            raise ValueError(
                "'gates' needs rz, sx, and one of cx, cz and ecr. Add what is missing."
            )
        return self

    @property
    def simulates(self) -> bool:
        return self.engine in SIMULATING_ENGINES


class Training(Section):
    strategy: Strategy = "gaussian"
    circuits: Count = 100
    non_clifford: Natural = 20
    sigma: Annotated[Real, Field(ge=1e-3, le=1e3)] = 0.5


class Options(Section):
    device: Device = Field(default_factory=lambda: Device.model_validate({}))
    noise_levels: Levels = [1, 3, 5]
    training: Training = Field(default_factory=lambda: Training.model_validate({}))
    shots: ShotCounts = [10_000]
    total_shots: ShotCounts | None = None
    methods: Methods = ["noisy", "zne_linear", "zne_richardson", "cdr", "vncdr"]
    recipe: Recipe = "tuned"
    twirl: bool | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.noise_levels = sorted(self.noise_levels)
        self.methods = sorted(self.methods, key=METHODS.index)
        if self.noise_levels[0] != 1:
            raise ValueError("noise_levels lacks 1, the circuit as it is. Add it.")
        for method in self.methods:
            if len(self.noise_levels) < (least := levels_needed(method)):
                raise ValueError(
                    f"{method} needs {least} noise_levels. Add a level, or leave it out of methods."
                )
        if self.total_shots is not None and "shots" in self.model_fields_set:
            raise ValueError("'shots' and 'total_shots' are two ways to set one budget. Keep one.")
        runs = (self.training.circuits + 1) * len(self.noise_levels)
        if any(EXACT < total < runs for total in self.total_shots or ()):
            raise ValueError(f"total_shots must give each of {runs:,} circuits a shot. Raise it.")
        if self.recipe == "tuned" and self.total_shots is None and 1 in self.shots:
            raise ValueError("recipe 'tuned' needs two rounds of shots. Use shots of 2 or more.")
        if EXACT in (self.total_shots or self.shots) and not self.device.simulates:
            raise ValueError(
                f"engine '{self.device.engine}' cannot take 'exact' shots. Give a number of shots."
            )
        return self

    @property
    def tuned(self) -> bool:
        return self.recipe == "tuned"


class Experiment(Options):
    circuits: Circuits
    observables: Texts = []

    @model_validator(mode="after")
    def _has_observables(self) -> Self:
        if self.circuits.kind == "file" and not self.observables:
            raise ValueError("circuit files need 'observables': a file, or a list like ['Z0 Z1'].")
        return self


def _folder_names(experiments: object) -> object:
    if not isinstance(experiments, dict):
        return experiments
    for name in map(str, experiments):
        if not re.fullmatch(r"\w([\w .+-]{0,98}\w)?", name) or name.lower() in _RESERVED_NAMES:
            raise ValueError(
                f"'{name}' cannot name an experiment's folder. Use letters, digits, spaces, '-' "
                f"and '_', and none of the names {', '.join(_RESERVED_NAMES)}."
            )
    distinct([str(name).lower() for name in experiments])
    return {str(name): experiment for name, experiment in experiments.items()}


class Config(Section):
    seed: Natural = 0
    results: Text = "results"
    experiments: Annotated[
        dict[str, Experiment], Field(min_length=1), BeforeValidator(_folder_names)
    ]
