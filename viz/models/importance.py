"""How much each level of the tree matters for an objective."""

from viz.models.run_data import RunData


def level_shares(data: RunData, objective: int) -> tuple[list[float], str]:
    """Each parameter's share, and how far to trust them. No shares if the run cannot tell."""
    from dse.analysis.factors import MAPPING
    from dse.analysis.importance import importance_of  # Brings in scikit-learn.

    name, found = data.objectives[objective].name, importance_of(data.history)
    fit = found.fits[name]
    if fit.verdict == "constant":
        return [], f"Every feasible design has the same {name}, so no parameter matters."
    if fit.verdict == "too few designs" or fit.held_out_r2 is None:
        lack = f"{fit.designs:,} are feasible, and it takes {found.designs_wanted:,}"
        return [], f"Too few designs to tell which parameters matter: {lack}."
    shares = [found.shares[name][level.name] for level in data.levels]
    if not any(shares):
        return [], f"No parameter explains {name} by itself."
    fitted = f"The fit explains {max(fit.held_out_r2, 0):.0%} of it on designs held out"
    if mapping := sum(s for key, s in found.shares[name].items() if key.startswith(MAPPING)):
        fitted += f" (the mapping has {mapping:.0%})"
    if fit.verdict == "poor fit":
        fitted += ", so take the order as a hint"
    return shares, f"Levels are in order of their share of {name}. {fitted}."
