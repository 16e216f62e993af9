"""Mutants of the samplers: each has one term of a ratio, or of a Gibbs update, wrong."""

# ruff: noqa: E501
import os
import shutil
import tempfile
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def _mutants(move, file, *terms):
    return {f"{move}: {term}": (f"rjmix/sampler/{file}", old, new) for term, old, new in terms}


# fmt: off
MUTANTS = {
    **_mutants("classic jump", "classic/ordering.py",
        ("prior of k", "return prior_of_k + ", "return "),
        ("orderings", " + orderings + ", " + "),
        ("Dirichlet constant", " + dirichlet + ", " + "),
        ("direction", " + direction\n", "\n")),
    **_mutants("classic split", "classic/split_combine.py",
        ("likelihood", "height - 0.5 * component.precision", "height - 0.4 * component.precision"),
        ("allocation prior", "component.weight * math.sqrt(component", "math.sqrt(component"),
        ("weight prior", "(model.concentration - 1.0) * math", "0.0 * math"),
        ("mean prior", "- status.mean_precision * offset * offset", ""),
        ("variance prior", "(shape + 1.0) * math.log", "shape * math.log"),
        ("proposal", " + proposal + ", " + "),
        ("Jacobian", "whole.weight * gap * variances", "gap * variances"),
        ("adjacency", "if j > 0 and lower.mean", "if j < 0 and lower.mean"),
        ("reallocation", "(1.0 + odds) < 1.0", "2.0 < 1.0")),
    **_mutants("classic birth", "classic/birth_death.py",
        ("weight prior", "(delta - 1.0) * math.log(weight) + ", ""),
        ("allocation prior", "(model.n + k * delta - k)", "(k * delta - k)"),
        ("choice of the empty", "-math.log(empty + 1.0) - ", "-"),
        ("proposal", "(math.log(k) + (k - 1) * log_rest)", "((k - 1) * log_rest)"),
        ("Jacobian", "jacobian = (k - 1) * log_rest", "jacobian = k * log_rest")),
    **_mutants("classic Gibbs", "classic/gibbs.py",
        ("weights", "model.concentration + component.members", "1.0 + component.members"),
        ("mean, centre", "pull += status.mean_precision *", "pull += 0.0 *"),
        ("mean, spread", "/ math.sqrt(information)", "/ math.sqrt(1.5 * information)"),
        ("mean, order", "if below < component.mean + step < above:", "if True:"),
        ("precision, shape", "0.5 * members", "0.4 * members"),
        ("precision, rate", "status.beta + 0.5 * squares", "status.beta + 0.6 * squares"),
        ("allocation", "pick, chosen = rng.random(), 0", "pick, chosen = rng.random() ** 1.1, 0")),
    **_mutants("classic hyperparameters", "hierarchy.py",
        ("beta, shape", "status.k * model.precision_shape", "status.h * model.precision_shape"),
        ("beta, rate", "model.beta_rate + precisions", "precisions"),
        ("mean precision, shape", "0.5 * status.k", "0.4 * status.k"),
        ("mean precision, rate", "0.5 * squares", "0.6 * squares")),
    **_mutants("fast empties", "hierarchy.py",
        ("mean", "/ math.sqrt(status.mean_precision)", "/ math.sqrt(2 * status.mean_precision)"),
        ("precision", "(model.precision_shape, status.beta", "(model.precision_shape, 2 * status.beta")),
    **_mutants("fast prior", "fast/target.py",
        ("k", "return log_prior_k + ", "return np.where(log_prior_k > -np.inf, 0, -np.inf) + "),
        ("orderings", " + orderings + ", " + "),
        ("Dirichlet constant", " + weights + ", " + "),
        ("normal constant", " + means + ", " + "),
        ("beta's constant", "else shapes * math.log(beta)", "else 0 * shapes"),
        ("gamma constant", " - k * gammaln(model.precision_shape)", ""),
        ("means", "logs = -0.5 * status", "logs = -0.4 * status"),
        ("weights", "model.concentration - 1.0, -shapes", "0.0, -shapes"),
        ("precisions", "four(model.precision_shape,", "four(model.precision_shape - 0.1,"),
        ("beta integrated out", "shapes = model.beta_shape + k", "shapes = 0.9 * model.beta_shape + k"),
        ("beta fixed", "logs - status.beta * precisions", "logs - 0.9 * status.beta * precisions"),
        ("tiny weights", "logs += (model.concentration - 1.0) * math.log(weight)", "pass")),
    **_mutants("fast walk", "fast/walk.py",
        ("precision of the means", "0.5 * math.log(status.mean_precision)", "0.0"),
        ("first direction", "rng.random() < 0.5", "rng.random() < 0.1"),
        ("turning", "            downward ^= is_jump\n", "")),
    **_mutants("fast gaps", "fast/sweep.py",
        ("end of the bridge", " and plan.size_terms[0, status.k] > -math.inf", "")),
    **_mutants("fast sweep", "fast/sweep.py",
        ("correction of the surrogate", "rng.random() < chance and ", ""),
        ("members after a redraw", "small or status.h == 0", "True"),
        ("members after a zoom", "small or status.h == 0", "status.h == 0"),
        ("likelihood after a redraw", "status.log_likelihood = math.nan", "pass")),
    **_mutants("fast split", "fast/split_merge.py",
        ("choice of the pair", "return merge_chance * ", "return 0.5 * "),
        ("choice of the parent", "/ (split_chance * shape", "/ (0.5 * shape"),
        ("spread of the merged", "spread / (spread + _spreads(trial, k - 2, room))", "pair.weight"),
        ("mirror image", "mirrors = 2.0", "mirrors = 1.0"),
        ("favour of a tried split", "WIDTH * score / total", "1.0"),
        ("favour of a tried merge", "WIDTH * candidates.table[SCORE, 0] / total", "1.0"),
        ("share", "tent_density(pair.share)", "1.0"),
        ("separation", "lean_density(pair.separation)", "0.5"),
        ("contrast", "factor_density(pair.contrast)", "0.3")),
    **_mutants("fast split", "state.py",
        ("limits", "return weight > LIMIT**-0.6 and", "return")),
    **_mutants("fast split", "fast/multiple_try.py",
        ("lattice", "lean_quantile(pair.separation)", "0.9 * lean_quantile(pair.separation)")),
    **_mutants("fast split", "fast/pairs.py",
        ("draw of the pair", "earlier += mark >= 0.0", "earlier += mark >= 0.3 * total"),
        ("Jacobian", "return pair.weight * spread", "return spread")),
    **_mutants("fast birth", "fast/birth_death.py",
        ("choice of the dying", "return death_chance * ", "return 1.0 / (k + 1) * "),
        ("weight", "/ (weight * (1.0 - weight))", "/ weight"),
        ("mean", "1.0 / (strip * (edges.size - 1))", "1.0 / (edges[-1] - edges[0])"),
        ("precision", " * precision_density)", " * 0.3)"),
        ("Jacobian", "(1.0 - weight) ** (k - 1)", "(1.0 - weight) ** k")),
    **_mutants("fast shift", "fast/shift.py",
        ("Jacobian of the angle", "new_own * rest / (own * new_rest)", "rest / new_rest"),
        ("Jacobian of the others", "others ** (k - 1)", "others ** k"),
        ("symmetry", "0.5 * (per_sd + new_per_sd)", "per_sd")),
    **_mutants("fast refit", "fast/refit.py",
        ("way back", "_density(backward, *old)", "_density(forward, *old)"),
        ("weight", "/ (root_weight * reaches", "/ (reaches"),
        ("precision", "by_mean * precision /", "by_mean * root_precision /"),
        ("Jacobian of the others", "others ** (k - 2)", "others ** (k - 1)")),
    **_mutants("fast reshape", "fast/reshape.py",
        ("choice of the pair", "pair_chance(trial, k, room) / chance * ", ""),
        ("Jacobian of the shape", " * pair_jacobian(new) / pair_jacobian(old)", "")),
    **_mutants("fast rescale", "fast/rescale.py",
        ("ratio", "Proposal(k, k, 1.0)", "Proposal(k, k, math.exp(step))")),
    **_mutants("fast zoom", "fast/zoom.py",
        ("prior", "total = log_prior_over(", "total = 0.9 * log_prior_over("),
        ("likelihood", "after = fresh_log_likelihood(data, trial, k, scratch)", "after = fresh_log_likelihood(data, trial, k, scratch) + 0.3 * step"),
        ("chance of the owners", "total += math.log(share(data, i, components, allocation.owner[i], scratch))", "pass"),
        ("Jacobian", "total -= 0.5 * math.log", "total -= 0.45 * math.log"),
        ("symmetry", "rng.random() - 0.5)", "rng.random() - 0.4)")),
    **_mutants("fast floats", "normal_rows.py",
        ("grain of the mean", "GRAIN = 4e-15", "GRAIN = 1e-200")),
    **_mutants("fast empties", "fast/empties.py",
        ("k given h", "h, pick = status.h, rng.random()", "h, pick = status.h, rng.random() ** 1.2"),
        ("weight of the nonempty", "model.n + h * model.concentration", "model.n"),
        ("weight of the empty", "draw_weight(model.concentration,", "draw_weight(1.0,")),
    **_mutants("fast members", "scan.py",
        ("counts", "math.exp(left * math.log1p(-chance))", "1.0 - chance"),
        ("observations left", "np.floor(math.log(mark / none_yet) / math.log1p(-chance)) + 1.0", "1.0"),
        ("choice", "pick, chosen = rng.random() * chance, 0", "pick, chosen = 0.0, 0")),
    **_mutants("general split", "fast/shapes.py",
        ("prior of the shape", "1.0 / (RANGE**2 * differences", "1.0 / (RANGE * differences"),
        ("differences", "(RANGE - abs(tail - skew)) * (RANGE - abs(tail + skew))", "(0.7 * RANGE) ** 2"),
        ("Jacobian", "differences * slopes)", "differences)"),
        ("pooled tail", "part.tail_weight += (parent[1] - tail) / tail_slope", "pass"),
        ("support of the parts", "has_allowed_shape(first) and has_allowed_shape(second)", "has_allowed_shape(first)"),
        ("support of the merged", "ratio if has_allowed_shape(first) else 0.0", "ratio")),
    **_mutants("general birth", "fast/birth_death.py",
        ("shape", "draw_shape(model, newborn, rng)", "pass")),
    **_mutants("general birth", "fast/empties.py",
        ("shape of an empty", "draw_shape(model, components[j], rng)", "pass")),
    **_mutants("general bend", "fast/bend.py",
        ("Jacobian", "Proposal(k, 1, 1.0)", "Proposal(k, 1, new_sd / sd)"),
        ("pivot", "- new_sd * pick(after, pivot)", "- sd * pick(after, pivot)"),
        ("support", "if not has_allowed_shape(bent):", "if abs(bent.tail_weight) + abs(bent.skew) > 3.0:")),
    **_mutants("general slide", "fast/slide.py",
        ("Jacobian", "Proposal(k, 1, factor)", "Proposal(k, 1, 1.0)")),
    **_mutants("general enumeration", "general_rows.py",
        ("mass of the window", "parts.weight / lanes.total(masses)", "parts.weight"),
        ("mass with errors", "return total / mass", "return total")),
}
# fmt: on


@contextmanager
def mutated(name):
    """Yield an environment whose PYTHONPATH is a copy of the project with this mutant in place."""
    file, old, new = MUTANTS[name]
    with tempfile.TemporaryDirectory() as folder:
        for part in ("rjmix", "tests"):
            ignored = shutil.ignore_patterns("__pycache__")
            shutil.copytree(ROOT / part, Path(folder, part), ignore=ignored)
        shutil.copy(ROOT / "pyproject.toml", folder)
        source = Path(folder, file).read_text(encoding="utf-8")
        assert source.count(old) == 1, f"{name} no longer applies"
        Path(folder, file).write_text(source.replace(old, new), encoding="utf-8")
        yield {**os.environ, "PYTHONPATH": folder, "NUMBA_CACHE_DIR": str(Path(folder, "cache"))}
