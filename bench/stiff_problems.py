"""The stiff sweeps, in odesweep's language, in Python and in DiffSL. The swept parameter is `p` to the peers."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

import odesweep

from .problems import Array

TEN_TUSSCHER = Path(
    os.environ.get("ODESWEEP_TEN_TUSSCHER")
    or Path(__file__).parents[2] / "shared/acceptance/cellml/ten_tusscher_model_2006_epi.cellml"
)


@dataclass
class StiffSweep:
    text: str
    swept: str
    values: Array
    end: float
    #: Start values, by the names of the peers' code.
    starts: dict[str, float]
    #: For "python" and "diffsl": named values in order, and then the derivatives.
    code: dict[str, tuple[dict[str, str], list[str]]]
    #: atol over rtol, which is also the size below which a state counts as 0.
    floor: float
    #: Axes of one value, for what the peers' code has set already.
    held: dict[str, list[float]] = field(default_factory=dict)


#: Verwer (1994), SIAM J. Sci. Comput. 15, 1243-1250: each reaction's rate constant, reactants and products.
POLLU_REACTIONS = """0.35 1>2,3  26.6 2,4>1  12300 5,2>1,6  8.6e-4 7>5,5,8  8.2e-4 7>8  15000 7,6>5,8  1.3e-4 9>5,8,10
    24000 9,6>11  16500 11,2>1,10,12  9000 11,1>13  0.022 13>1,11  12000 10,2>1,14  1.88 14>5,7  16300 1,6>15  4.8e6 3>4
    3.5e-4 4>16  0.0175 4>3  1e8 16>6,6  4.44e11 16>3  1240 17,6>5,18  2.1 19>2  5.78 19>1,3  0.0474 1,4>19
    1780 19,1>20  3.12 20>1,19"""


def pollu() -> StiffSweep:
    words = POLLU_REACTIONS.split()
    rates, sides = {}, ["0"] * 20
    for k, (constant, reaction) in enumerate(zip(words[::2], words[1::2], strict=True)):
        reactants, products = (side.split(",") for side in reaction.split(">"))
        rates[f"r{k}"] = "*".join([f"{float(constant):f}" if k else "p", *(f"y{i}" for i in reactants)])
        for sign, species in (("-", reactants), ("+", products)):
            for i in species:
                sides[int(i) - 1] += f" {sign} r{k}"
    given = {2: 0.2, 4: 0.04, 7: 0.1, 8: 0.3, 9: 0.01, 17: 0.007}
    starts = {f"y{i}": given.get(i, 0.0) for i in range(1, 21)}
    lines = [f"{y}' = {side}; {y}(0) = {start}" for (y, start), side in zip(starts.items(), sides, strict=True)]
    text = "\n".join([*lines, *(f"{name} = {rate}" for name, rate in rates.items()), "p = 0.35"])
    return StiffSweep(
        text, "p", np.linspace(0.035, 3.5, 4096), 60, starts, dict.fromkeys(("python", "diffsl"), (rates, sides)), 1e-6
    )


def cardiac() -> StiffSweep:
    """One action potential, set off by a raised start voltage, so that no peer has a stimulus to step over."""
    import myokit
    from myokit.formats import ewriter, importer

    model = importer("cellml").model(str(TEN_TUSSCHER))
    by_name = {variable.name(): variable for variable in model.variables(deep=True)}
    by_name["V"].set_initial_value(-30)
    by_name["i_Stim"].set_rhs(0)
    swept = by_name["g_Kr"]
    names = {variable: f"v{k}" for k, variable in enumerate(model.variables(deep=True))} | {swept: "p"}

    def name_of(reference: Any) -> str:
        return "d" * reference.is_derivative() + names[reference.var()]

    equations = [equation for group in model.solvable_order().values() for equation in group]
    code = {}
    for language in ("python", "diffsl"):
        writer = ewriter(language)
        writer.set_lhs_function(name_of)
        named = {
            name_of(e.lhs): writer.ex(e.rhs)
            for e in equations
            if e.lhs.var() is not swept and not e.lhs.var().is_bound()
        }
        code[language] = (
            named,
            [named.pop(name_of(myokit.Derivative(myokit.Name(state)))) for state in model.states()],
        )
    starts = {names[state]: state.initial_value(True) for state in model.states()}
    settings = f"\n@measure {', '.join(f'final({state.name()})' for state in model.states())}"
    text = odesweep.convert(TEN_TUSSCHER) + settings
    return StiffSweep(
        text, "g_Kr", np.linspace(0.05, 0.3, 512), 500, starts, code, 1e-3, {"V(0)": [-30], "stim_amplitude": [0]}
    )
